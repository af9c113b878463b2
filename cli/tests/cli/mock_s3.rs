//! As much of S3 as small objects need, on loopback, with faults that real servers are hard to
//! talk into. `.ci/stores` runs the command on real ones.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

/// So that every listing has several pages.
const PAGE: usize = 2;

pub const ROLE_KEY_ID: &str = "ROLEKEYID";

pub struct MockS3 {
    pub endpoint: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub struct State {
    /// By `BUCKET/KEY`.
    pub objects: BTreeMap<String, Vec<u8>>,
    /// By bucket.
    pub faults: BTreeMap<String, Fault>,
    pub requests: Vec<Request>,
}

#[derive(Clone, Copy)]
pub enum Fault {
    /// Every answer has this status, and quotes the request's headers, as AWS does.
    Status(u16),
    /// Every second answer is 503 SlowDown.
    Throttles,
    RefusesConditions,
}

pub struct Request {
    pub method: String,
    /// `BUCKET/KEY`, or `BUCKET` for a listing.
    pub path: String,
    pub query: BTreeMap<String, String>,
    pub headers: BTreeMap<String, String>,
    body: Vec<u8>,
}

#[derive(Default)]
struct Response {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

impl MockS3 {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let mock = Self { endpoint, state: Arc::default() };
        let state = mock.state.clone();
        std::thread::spawn(move || {
            for connection in listener.incoming().flatten() {
                let state = state.clone();
                std::thread::spawn(move || serve(&connection, &state));
            }
        });
        mock
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub fn fail(&self, bucket: &str, fault: Fault) {
        self.state().faults.insert(bucket.to_owned(), fault);
    }
}

fn serve(mut connection: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut reader = BufReader::new(connection);
    while let Some(request) = Request::read(&mut reader)? {
        let is_head = request.method == "HEAD";
        let Response { status, headers, body } = state.lock().unwrap().answer(request);
        let head =
            format!("HTTP/1.1 {status} -\r\n{headers}Content-Length: {}\r\n\r\n", body.len());
        connection.write_all(&[head.as_bytes(), if is_head { &[] } else { &body }].concat())?;
    }
    Ok(())
}

impl Request {
    fn read(reader: &mut BufReader<&TcpStream>) -> io::Result<Option<Self>> {
        let mut lines = reader.by_ref().lines().map_while(Result::ok).take_while(|l| !l.is_empty());
        let Some(first) = lines.next() else { return Ok(None) };
        let header = |line: String| {
            let (name, value) = line.split_once(": ")?;
            Some((name.to_ascii_lowercase(), value.to_owned()))
        };
        let headers = BTreeMap::from_iter(lines.filter_map(header));
        let words = Vec::from_iter(first.split(' '));
        let url = url::Url::parse("http://mock").unwrap().join(words[1]).unwrap();
        let mut body = vec![0; headers.get("content-length").map_or(0, |n| n.parse().unwrap())];
        reader.read_exact(&mut body)?;
        let (method, path) = (words[0].to_owned(), url.path().trim_matches('/').to_owned());
        let query = url.query_pairs().into_owned().collect();
        Ok(Some(Self { method, path, query, headers, body }))
    }

    pub fn bucket(&self) -> &str {
        self.path.split('/').next().unwrap()
    }
}

impl State {
    fn answer(&mut self, request: Request) -> Response {
        let earlier = self.requests.iter().filter(|it| it.bucket() == request.bucket());
        let tries = earlier.filter(|it| it.path == request.path).count();
        let has_condition = request.headers.keys().any(|name| name.starts_with("if-"));
        let response = match self.faults.get(request.bucket()) {
            Some(&Fault::Status(status)) => failure(status, "Refused", &request),
            Some(Fault::Throttles) if tries % 2 == 0 => failure(503, "SlowDown", &request),
            Some(Fault::RefusesConditions) if has_condition => failure(501, "Not", &request),
            _ if request.bucket() == "latest" => role(&request),
            _ if request.query.contains_key("list-type") => self.list(&request),
            _ if request.method == "PUT" => self.put(&request),
            _ => self.get(&request),
        };
        self.requests.push(request);
        response
    }

    fn list(&self, request: &Request) -> Response {
        let option = |name: &str| request.query.get(name).map_or("", String::as_str);
        let (bucket, prefix) = (format!("{}/", request.path), option("prefix"));
        let keys = self.objects.iter().filter_map(|(path, bytes)| {
            let key = path.strip_prefix(&bucket)?;
            let is_deeper = key.strip_prefix(prefix)?.contains('/') && option("delimiter") == "/";
            (!is_deeper && key > option("continuation-token")).then_some((key, bytes.len()))
        });
        let (page, mut xml) = (Vec::from_iter(keys.take(PAGE)), String::new());
        for (key, len) in &page {
            xml += &format!("<Contents><Key>{key}</Key><Size>{len}</Size>");
            xml += "<LastModified>2020-01-01T00:00:00Z</LastModified></Contents>";
        }
        if let Some((last, _)) = page.get(PAGE - 1) {
            xml += &format!("<NextContinuationToken>{last}</NextContinuationToken>");
        }
        success(format!("<ListBucketResult>{xml}</ListBucketResult>"))
    }

    fn put(&mut self, request: &Request) -> Response {
        let (old, header) = (self.objects.get(&request.path), |name| request.headers.get(name));
        if header("if-none-match").is_some() && old.is_some()
            || header("if-match").is_some_and(|tag| Some(tag) != old.map(|it| e_tag(it)).as_ref())
        {
            return failure(412, "PreconditionFailed", request);
        }
        let copied = header("x-amz-copy-source").map(|source| &self.objects[source]);
        let bytes = copied.unwrap_or(&request.body).clone();
        let headers = format!("ETag: {}\r\n", e_tag(&bytes));
        self.objects.insert(request.path.clone(), bytes);
        Response { headers, ..success("") }
    }

    fn get(&self, request: &Request) -> Response {
        let Some(bytes) = self.objects.get(&request.path) else {
            return failure(404, "NoSuchKey", request);
        };
        let mut headers = format!("ETag: {}\r\n", e_tag(bytes));
        headers += "Last-Modified: Wed, 01 Jan 2020 00:00:00 GMT\r\n";
        let Some(range) = request.headers.get("range") else {
            return Response { status: 200, headers, body: bytes.clone() };
        };
        let (first, last) = range["bytes=".len()..].split_once('-').unwrap();
        let (first, last) = (first.parse().unwrap(), last.parse().unwrap());
        headers += &format!("Content-Range: bytes {first}-{last}/{}\r\n", bytes.len());
        Response { status: 206, headers, body: bytes[first..=last].to_vec() }
    }
}

/// What a cloud's metadata service says of the machine's role.
fn role(request: &Request) -> Response {
    if !request.path.ends_with("security-credentials/name") {
        return success("name");
    }
    success(format!(
        r#"{{"AccessKeyId": "{ROLE_KEY_ID}", "SecretAccessKey": "s", "Token": "t",
            "Expiration": "2200-01-01T00:00:00Z"}}"#
    ))
}

fn success(body: impl Into<Vec<u8>>) -> Response {
    Response { status: 200, body: body.into(), ..Response::default() }
}

fn failure(status: u16, code: &str, request: &Request) -> Response {
    let xml = format!("<Error><Code>{code}</Code><Message>{:?}</Message></Error>", request.headers);
    Response { status, ..success(xml) }
}

fn e_tag(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    format!("\"{:x}\"", hasher.finish())
}
