//! HTTP's `Retry-After` header.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::civil::DateTime;
use ureq::http::HeaderMap;

/// Any longer wait is taken as this.
const LONGEST: Duration = Duration::from_secs(7 * 86_400);

/// How long a response asks the client to stay away.
pub fn wait_in(headers: &HeaderMap) -> Option<Duration> {
    let header = |name: &str| Some(headers.get(name)?.to_str().ok()?.trim());
    let value = header("retry-after")?;
    let seconds = match value.parse::<f64>() {
        Ok(seconds) => Some(seconds).filter(|seconds| *seconds >= 0.0)?,
        Err(_) => {
            // The server's own clock, since the two may differ.
            let now = header("date")
                .and_then(unix_seconds)
                .or_else(|| Some(SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs_f64()))?;
            unix_seconds(value)? - now
        }
    };
    Some(Duration::from_secs_f64(seconds.clamp(0.0, LONGEST.as_secs_f64())))
}

/// In any of the three forms that HTTP allows.
fn unix_seconds(date: &str) -> Option<f64> {
    let (_weekday, rest) = date.split_once(' ')?;
    let rest =
        Vec::from_iter(rest.split_whitespace().take(4).filter(|word| *word != "GMT")).join(" ");
    let forms = ["%d %b %Y %H:%M:%S", "%d-%b-%y %H:%M:%S", "%b %d %H:%M:%S %Y"];
    let time = forms.iter().find_map(|form| DateTime::strptime(form, &rest).ok())?;
    let moment: Timestamp = jiff::tz::Offset::UTC.to_timestamp(time).ok()?;
    Some(moment.as_second() as f64)
}
