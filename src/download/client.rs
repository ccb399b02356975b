use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use ureq::http::{Response, Uri};
use ureq::{Body, Proxy};

use super::error::{DownloadError, Failure, FailureKind};
use super::part::Part;
use super::trust::{Roots, certificate_fault};
use super::{proxy, retry_after};

/// A long file is given time beyond the deadline, as long as it comes this fast.
const SLOWEST_BYTES_PER_S: f64 = 10_000.0;
/// No clock overflows with this.
const FOREVER: Duration = Duration::from_secs(365 * 86_400);

/// Fetches within a deadline, and tries again after a failure that may pass. It heeds
/// `Retry-After`, and the system's proxies and certificates. Clones are cheap, and share what
/// servers have asked of them.
#[derive(Clone, Debug)]
pub struct Client {
    agent: ureq::Agent,
    patience: Duration,
    deadline: Duration,
    tries: u32,
    first_pause: Duration,
    /// By host and port.
    servers: Arc<Mutex<HashMap<String, ServerState>>>,
}

#[derive(Clone, Copy, Debug, Default)]
struct ServerState {
    /// When its `Retry-After` ends.
    closed_until: Option<Instant>,
    /// Those that last vouched for it.
    roots: Roots,
}

/// What to fetch.
pub(crate) struct Request<'a> {
    pub url: &'a str,
    pub limit_bytes: u64,
    /// Of a file that is known to be long; otherwise 0.
    pub expected_bytes: u64,
    /// It is told the bytes so far.
    pub progress: &'a dyn Fn(u64),
    /// If only a part of the file is wanted.
    pub part: Option<&'a Part>,
}

impl<'a> Request<'a> {
    pub fn new(url: &'a str, limit_bytes: u64) -> Self {
        Self { url, limit_bytes, expected_bytes: 0, progress: &|_| (), part: None }
    }
}

/// One request, over all its tries.
struct Transfer<'a> {
    request: &'a Request<'a>,
    server: String,
    proxy: Option<Proxy>,
    /// It moves on as the bytes of a long file come.
    deadline: Instant,
}

/// Why one try failed.
enum Setback {
    /// Another would fare no better.
    Final(Failure),
    Passing(FailureKind, String),
}

impl Default for Client {
    /// Four tries within 20 s, and 10 s of patience.
    fn default() -> Self {
        Self::new(Duration::from_secs(10), 4, Duration::from_millis(500))
            .with_deadline(Duration::from_secs(20))
    }
}

impl Client {
    /// A try ends when the server is silent for `patience`. Each pause between tries is twice the
    /// last. The deadline leaves room for all of them.
    pub fn new(patience: Duration, tries: u32, first_pause: Duration) -> Self {
        let (patience, tries) = (patience.min(FOREVER), tries.max(1));
        let config = ureq::Agent::config_builder()
            .user_agent(concat!("tropo/", env!("CARGO_PKG_VERSION")))
            .tls_config(Roots::BuiltIn.tls_config())
            .http_status_as_error(false)
            .timeout_resolve(Some(patience))
            .timeout_connect(Some(patience))
            .timeout_per_read(Some(patience))
            .max_redirects(5);
        let pauses = first_pause.saturating_mul(1 << (tries - 1).min(10));
        let deadline = patience.saturating_mul(tries).saturating_add(pauses).min(FOREVER);
        let agent = config.build().into();
        Self { agent, patience, deadline, tries, first_pause, servers: Arc::default() }
    }

    /// The longest that a request may take, with all its tries and pauses. A radar volume gets a
    /// second more for each 10 kB that comes.
    #[must_use]
    pub fn with_deadline(self, deadline: Duration) -> Self {
        Self { deadline: deadline.min(FOREVER), ..self }
    }

    pub(crate) fn deadline(&self) -> Duration {
        self.deadline
    }

    fn servers(&self) -> MutexGuard<'_, HashMap<String, ServerState>> {
        self.servers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn state_of(&self, server: &str) -> ServerState {
        self.servers().get(server).copied().unwrap_or_default()
    }

    /// What `accept` makes of the body at an address. A body that it refuses is asked for again.
    pub(crate) fn get<T>(
        &self,
        request: &Request,
        accept: impl Fn(Vec<u8>) -> Result<T, String>,
    ) -> Result<T, Failure> {
        let unusable = |cause: String| request.failure(FailureKind::NoAnswer, cause);
        let address: Uri =
            request.url.parse().map_err(|error| unusable(format!("it is no address ({error})")))?;
        let mut transfer = Transfer {
            request,
            server: address.authority().map(ToString::to_string).unwrap_or_default(),
            proxy: proxy::for_address(&address).map_err(unusable)?,
            deadline: Instant::now() + self.deadline,
        };
        let (mut kind, mut cause) = (FailureKind::NoAnswer, "there was no time".to_owned());
        let mut tried = 0;
        loop {
            let pause = self.first_pause.saturating_mul((1 << tried.min(10)) / 2);
            let closed_for = self.closed_for(&transfer.server);
            let is_over = tried == self.tries || pause.max(closed_for) >= transfer.time_left();
            if is_over && !closed_for.is_zero() {
                let cause = format!(
                    "the server asks to be left alone for {:.0} s (Retry-After). Try again then",
                    closed_for.as_secs_f64().ceil()
                );
                return Err(request.failure(FailureKind::Denied, cause));
            } else if is_over {
                let tries = if tried == 1 { "1 try".to_owned() } else { format!("{tried} tries") };
                return Err(request.failure(kind, format!("{cause}, after {tries}")));
            }
            std::thread::sleep(pause.max(closed_for));
            // Another thread may have been told to wait meanwhile.
            if !self.closed_for(&transfer.server).is_zero() {
                continue;
            }
            let bad_content = |cause| Setback::Passing(FailureKind::BadContent, cause);
            match self.try_once(&mut transfer).and_then(|bytes| accept(bytes).map_err(bad_content))
            {
                Ok(accepted) => return Ok(accepted),
                Err(Setback::Final(failure)) => return Err(failure),
                Err(Setback::Passing(new_kind, new_cause)) => {
                    kind = new_kind;
                    cause = new_cause;
                }
            }
            tried += 1;
        }
    }

    fn closed_for(&self, server: &str) -> Duration {
        let until = self.state_of(server).closed_until;
        until.map_or(Duration::ZERO, |until| until.saturating_duration_since(Instant::now()))
    }

    fn try_once(&self, transfer: &mut Transfer) -> Result<Vec<u8>, Setback> {
        let response =
            self.call_with_either_roots(transfer).map_err(|error| transfer.setback(error))?;
        let url = transfer.request.url.to_owned();
        let denied = |error| Setback::Final(Failure { error, kind: FailureKind::Denied });
        let status = response.status().as_u16();
        let wait = retry_after::wait_in(response.headers()).filter(|_| status >= 400);
        if let Some(wait) = wait {
            let mut servers = self.servers();
            let state = servers.entry(transfer.server.clone()).or_default();
            state.closed_until = state.closed_until.max(Some(Instant::now() + wait));
        }
        match status {
            200..300 => {
                let request = transfer.request;
                let checked = request.part.map(|part| part.check(status, response.headers()));
                let refusal = |cause| Setback::Final(request.failure(FailureKind::Denied, cause));
                checked.transpose().map_err(refusal)?;
                transfer.read(response.into_body().into_reader())
            }
            404 | 410 => Err(denied(DownloadError::Missing(url))),
            _ if wait.is_some() || matches!(status, 408 | 429 | 500..) => Err(Setback::Passing(
                FailureKind::ServerFault,
                format!("the server answers {status}"),
            )),
            _ => Err(denied(DownloadError::Refused(url, status))),
        }
    }

    fn call_with_either_roots(&self, transfer: &Transfer) -> Result<Response<Body>, ureq::Error> {
        let roots = self.state_of(&transfer.server).roots;
        match self.call(transfer, roots) {
            Err(error) if certificate_fault(&error).is_some() => {
                let response = self.call(transfer, roots.other())?;
                self.servers().entry(transfer.server.clone()).or_default().roots = roots.other();
                Ok(response)
            }
            outcome => outcome,
        }
    }

    fn call(&self, transfer: &Transfer, roots: Roots) -> Result<Response<Body>, ureq::Error> {
        let left = transfer.time_left().max(Duration::from_millis(1));
        let mut request = self.agent.get(transfer.request.url);
        if let Some(part) = transfer.request.part {
            request = request.header("Range", part.header());
        }
        let config = (request.config())
            .tls_config(roots.tls_config())
            .proxy(transfer.proxy.clone())
            .timeout_connect(Some(left.min(self.patience)))
            .timeout_recv_response(Some(left))
            .timeout_global(Some(left + time_for(transfer.request.expected_bytes)));
        config.build().call()
    }
}

fn time_for(bytes: u64) -> Duration {
    Duration::from_secs_f64(bytes as f64 / SLOWEST_BYTES_PER_S)
}

impl Request<'_> {
    fn failure(&self, kind: FailureKind, cause: String) -> Failure {
        Failure { error: DownloadError::Failed(self.url.to_owned(), cause), kind }
    }
}

impl Transfer<'_> {
    fn time_left(&self) -> Duration {
        self.deadline.saturating_duration_since(Instant::now())
    }

    fn read(&mut self, mut body: impl Read) -> Result<Vec<u8>, Setback> {
        let Request { limit_bytes, expected_bytes, progress, .. } = *self.request;
        let (mut bytes, mut buffer) = (Vec::new(), vec![0; 1 << 16]);
        loop {
            let count = match body.read(&mut buffer) {
                Ok(0) => return Ok(bytes),
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(self.setback(error.into())),
            };
            let due_bytes = expected_bytes.saturating_sub(bytes.len() as u64);
            self.deadline += time_for(due_bytes.min(count as u64));
            bytes.extend_from_slice(&buffer[..count]);
            if bytes.len() as u64 > limit_bytes {
                let cause = format!("it is longer than {limit_bytes} bytes");
                return Err(Setback::Passing(FailureKind::BadContent, cause));
            } else if self.time_left().is_zero() {
                return Err(self.setback(ureq::Error::Timeout(ureq::Timeout::Global)));
            }
            progress(bytes.len() as u64);
        }
    }

    fn setback(&self, error: ureq::Error) -> Setback {
        use io::ErrorKind::{ConnectionRefused, HostUnreachable, NetworkUnreachable, TimedOut};

        if let Some(fault) = certificate_fault(&error) {
            let cause = format!(
                "its certificate is not trusted ({fault}). If you trust its issuer, add that to the system's certificates or name it in SSL_CERT_FILE"
            );
            return Setback::Final(self.request.failure(FailureKind::NoAnswer, cause));
        }
        let (kind, cause) = match &error {
            ureq::Error::Timeout(_) => {
                (FailureKind::NoAnswer, "it timed out: the server is silent or too slow".to_owned())
            }
            ureq::Error::Io(cause)
                if [ConnectionRefused, HostUnreachable, NetworkUnreachable, TimedOut]
                    .contains(&cause.kind()) =>
            {
                (FailureKind::NoAnswer, cause.to_string())
            }
            ureq::Error::HostNotFound
            | ureq::Error::ConnectionFailed
            | ureq::Error::ConnectProxyFailed(_) => (FailureKind::NoAnswer, error.to_string()),
            _ => (FailureKind::ServerFault, error.to_string()),
        };
        let route = self
            .proxy
            .iter()
            .map(|proxy| format!(" (through the proxy {}:{})", proxy.host(), proxy.port()));
        Setback::Passing(kind, cause + &String::from_iter(route))
    }
}
