//! On Windows, a virus scanner, an indexer or a backup opens each new file for a moment, and nothing
//! can be renamed from or onto it meanwhile.

use std::io;
use std::time::Duration;

/// Access denied, a sharing violation and a lock violation.
const WINDOWS_HELD_CODES: [i32; 3] = [5, 32, 33];
/// The pauses double from 1 ms, and come to two seconds.
const RETRIES: u32 = 11;

/// Renames a file over another, and waits a little for whatever holds either.
pub fn rename(from: &std::path::Path, to: &std::path::Path) -> io::Result<()> {
    let held_codes: &[i32] = if cfg!(windows) { &WINDOWS_HELD_CODES } else { &[] };
    while_held(held_codes, || std::fs::rename(from, to), std::thread::sleep)
}

fn while_held(
    held_codes: &[i32],
    mut attempt: impl FnMut() -> io::Result<()>,
    mut pause: impl FnMut(Duration),
) -> io::Result<()> {
    let mut pauses = (0..RETRIES).map(|retry| Duration::from_millis(1 << retry));
    loop {
        match attempt() {
            Err(error) if error.raw_os_error().is_some_and(|code| held_codes.contains(&code)) => {
                let advice = "If another program has it open, close it there";
                pause(pauses.next().ok_or_else(|| io::Error::other(format!("{error}. {advice}")))?);
            }
            outcome => return outcome,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The outcome and the wait, if a rename fails with a code until some time has passed.
    fn held_for(code: i32, held_ms: u128) -> (io::Result<()>, u128) {
        let waited_ms = std::cell::Cell::new(0);
        let attempt = || match waited_ms.get() < held_ms {
            true => Err(io::Error::from_raw_os_error(code)),
            false => Ok(()),
        };
        let pause = |pause: Duration| waited_ms.set(waited_ms.get() + pause.as_millis());
        (while_held(&WINDOWS_HELD_CODES, attempt, pause), waited_ms.get())
    }

    #[test]
    fn a_scanner_is_waited_for_but_not_a_program_or_a_full_disk() {
        assert!(matches!(held_for(32, 0), (Ok(()), 0)));
        assert!(matches!(held_for(32, 300), (Ok(()), 300..600)));
        assert!(matches!(held_for(5, 1500), (Ok(()), _)));
        assert!(matches!(held_for(112, 300), (Err(_), 0)));
        let (outcome, waited_ms) = held_for(32, 60_000);
        assert!(waited_ms < 3000 && outcome.unwrap_err().to_string().contains("another program"));
    }
}
