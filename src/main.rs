use std::process::ExitCode;

// Compiling makes many small allocations on every core, which the system allocator serialises.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    segue::run()
}
