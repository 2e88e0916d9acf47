//! NETCONF's two ways to mark where a message ends (RFC 6242).

const END_OF_MESSAGE: &[u8] = b"]]>]]>";
/// Junos drops the session on a larger chunk.
const LARGEST_CHUNK: usize = 4000;

#[derive(Default)]
pub struct Framing {
    /// NETCONF 1.1. Both ends change over after their hellos.
    pub is_chunked: bool,
    received: Vec<u8>,
    /// How much of `received` is known not to hold the end marker.
    searched: usize,
    /// The chunks so far of a message that is not yet whole.
    message: Vec<u8>,
}

impl Framing {
    pub fn frame(&self, message: &str) -> Vec<u8> {
        if !self.is_chunked {
            return [message.as_bytes(), END_OF_MESSAGE].concat();
        }
        let chunks = message
            .as_bytes()
            .chunks(LARGEST_CHUNK)
            .map(|chunk| [format!("\n#{}\n", chunk.len()).as_bytes(), chunk].concat());
        chunks.flatten().chain(*b"\n##\n").collect()
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        self.received.extend_from_slice(bytes);
    }

    /// The next message, if all of it has come.
    pub fn next(&mut self) -> Result<Option<String>, &'static str> {
        let message = if self.is_chunked { self.next_chunked()? } else { self.next_marked() };
        Ok(message.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
    }

    fn next_marked(&mut self) -> Option<Vec<u8>> {
        let start = std::mem::replace(&mut self.searched, self.received.len().saturating_sub(END_OF_MESSAGE.len()));
        let end =
            start + self.received[start..].windows(END_OF_MESSAGE.len()).position(|window| window == END_OF_MESSAGE)?;
        self.searched = 0;
        Some(self.received.drain(..end + END_OF_MESSAGE.len()).take(end).collect())
    }

    fn next_chunked(&mut self) -> Result<Option<Vec<u8>>, &'static str> {
        let mut used = 0;
        let message = loop {
            // Some servers end their hello with a newline of its own.
            let rest = self.received[used..].trim_ascii_start();
            let Some(end) = rest.iter().take(13).position(|byte| *byte == b'\n') else {
                if rest.len() < 13 { break None } else { return Err("a chunk has no header") }
            };
            let body = self.received.len() - rest.len() + end + 1;
            if &rest[..end] == b"##" {
                used = body;
                break Some(std::mem::take(&mut self.message));
            }
            let size =
                std::str::from_utf8(&rest[..end]).ok().and_then(|header| header.strip_prefix('#')?.parse::<u32>().ok());
            let size = size.ok_or("a chunk has no size")? as usize;
            let Some(chunk) = self.received[body..].get(..size) else { break None };
            self.message.extend_from_slice(chunk);
            used = body + size;
        };
        self.received.drain(..used);
        Ok(message)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        /// Reads of one byte put each terminator across reads; the marker's own length can leave it alone in one.
        #[test]
        fn messages_survive_any_split(messages in prop::collection::vec("(é|\n##\n|\n#3\n|]]>x| |<ok/>){1,9}", 1..4), is_chunked: bool, read in 1..9usize) {
            let mut framing = Framing { is_chunked, ..Framing::default() };
            let wire: Vec<u8> = messages.iter().flat_map(|message| framing.frame(message)).collect();
            let mut received = Vec::new();
            for bytes in wire.chunks(read) {
                framing.receive(bytes);
                received.extend(std::iter::from_fn(|| framing.next().unwrap()));
            }
            prop_assert_eq!(received, messages);
        }
    }

    #[test]
    fn a_chunks_size_is_in_bytes_and_a_bad_one_is_an_error() {
        let mut framing = Framing { is_chunked: true, ..Framing::default() };
        assert_eq!(framing.frame("é"), "\n#2\né\n##\n".as_bytes());
        assert!(framing.frame(&"x".repeat(4001)).ends_with(b"\n#1\nx\n##\n"));
        framing.receive(b"\n#two\nxx");
        assert_eq!(framing.next(), Err("a chunk has no size"));
    }
}
