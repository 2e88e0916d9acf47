use std::net::IpAddr;

use clap::Args;

use super::app::{App, Status, Stop};
use crate::explain::trace;
use crate::intent::{Dscp, Packet, Protocol};
use crate::name::Name;
use crate::output;
use crate::ranges::Family;

/// Say which intent takes a packet, and its SIDs at each hop
#[derive(Args)]
#[command(after_help = "Examples:\n  segue trace --src 10.12.0.5 --dst 10.1.0.9 --protocol tcp --dst-port 443\n  \
                        segue trace --vrf blue --src 172.16.11.2 --dst 172.16.12.2")]
pub struct Trace {
    /// The packet's source
    #[arg(long, value_name = "ADDRESS")]
    src: IpAddr,
    /// Its destination
    #[arg(long, value_name = "ADDRESS")]
    dst: IpAddr,
    /// By name or number
    #[arg(long)]
    protocol: Option<Protocol>,
    /// Its source port
    #[arg(long, value_name = "PORT", requires = "protocol")]
    src_port: Option<u16>,
    /// Its destination port
    #[arg(long, value_name = "PORT", requires = "protocol")]
    dst_port: Option<u16>,
    /// By name or number
    #[arg(long, default_value = "0")]
    dscp: Dscp,
    /// The VRF that it enters by; by default, the global table
    #[arg(long, value_name = "NAME")]
    vrf: Option<Name>,
    /// The router that it enters at; by default, each one that holds the source
    #[arg(long, value_name = "NODE")]
    from: Option<String>,
}

impl Trace {
    pub fn run(self, app: &mut App) -> Result<Status, Stop> {
        let (_, model) = app.open()?;
        let compiled = app.compile_as_it_stands(&model)?;
        let headend = app.need(self.from.map(|name| model.topology.node(&name)).transpose())?;
        let fields = [self.protocol.map(|protocol| protocol.0), self.src_port, self.dst_port, Some(self.dscp.0)];
        let traces =
            app.need(trace(&compiled, &Packet { src: self.src, dst: self.dst, fields }, self.vrf.as_ref(), headend))?;
        let family = Family::of(self.dst);
        if app.wants_json() {
            app.print_json(&output::trace::json(&compiled, &traces, family))?;
        } else {
            app.print(|out| traces.iter().try_for_each(|trace| output::trace::write(out, &compiled, trace, family)))?;
        }
        Ok(Status::Done)
    }
}
