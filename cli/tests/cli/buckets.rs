//! `s3://` addresses, on a mock of S3.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::mock_s3::{Fault, MockS3, ROLE_KEY_ID};
use crate::sandbox::{Ran, SHORT, Sandbox, noise};

const KEY: [(&str, &str); 3] = [
    ("AWS_ACCESS_KEY_ID", "HIDDENID"),
    ("AWS_SECRET_ACCESS_KEY", "HIDDENSECRET"),
    ("AWS_SESSION_TOKEN", "HIDDENTOKEN"),
];
const PLACES: &str = "s3://a/x s3://b disk";
const ENCODE: &str = "encode f --code 4+2 --out s3://a/x --out s3://b --out disk";

struct Site {
    sandbox: Sandbox,
    s3: MockS3,
}

impl Site {
    fn new() -> Self {
        Self { sandbox: Sandbox::with_input(300_000), s3: MockS3::start() }
    }

    fn encoded() -> Self {
        let site = Self::new();
        site.run(ENCODE).exits(0).says_nothing();
        site
    }

    fn run(&self, words: &str) -> Ran {
        self.run_with(&KEY, words)
    }

    /// With no variables but these and the mock's address, which is also the proxy for any other.
    /// No run may show a credential.
    fn run_with(&self, variables: &[(&str, &str)], words: &str) -> Ran {
        let mut command = self.sandbox.command(words);
        command.env_clear().env("HOME", self.sandbox.path("")).env("NO_PROXY", "127.0.0.1");
        for name in ["AWS_ENDPOINT_URL", "AWS_EC2_METADATA_SERVICE_ENDPOINT", "ALL_PROXY"] {
            command.env(name, &self.s3.endpoint);
        }
        let ran = Ran(command.envs(variables.iter().copied()).output().unwrap());
        let all = String::from_utf8_lossy(&ran.0.stdout) + ran.stderr();
        assert!(!all.contains("HIDDEN"), "{all}");
        ran
    }

    fn objects(&self) -> BTreeMap<String, Vec<u8>> {
        self.s3.state().objects.clone()
    }

    fn remove(&self, path: &str) {
        self.s3.state().objects.remove(path).unwrap();
    }

    /// The ids that each bucket has been sent since the last call.
    fn key_ids(&self) -> BTreeSet<String> {
        let requests = std::mem::take(&mut self.s3.state().requests);
        let id = |request: &crate::mock_s3::Request| {
            let credential = request.headers.get("authorization")?.split_once("Credential=")?.1;
            let parts = Vec::from_iter(credential.split('/'));
            Some(format!("{} {} {}", request.bucket(), parts[0], parts[2]))
        };
        requests.iter().filter_map(id).collect()
    }

    #[track_caller]
    fn assert_decodes(&self, places: &str) -> Ran {
        let ran = self.run(&format!("decode {places} --out -")).exits(0);
        assert!(ran.0.stdout == self.sandbox.read("f"), "{places} decoded to other bytes");
        ran
    }
}

#[test]
fn objects_are_shard_files() {
    let site = Site::encoded();
    let objects = site.objects();
    assert!(objects.keys().eq(["a/x/f.000.rk", "a/x/f.003.rk", "b/f.001.rk", "b/f.004.rk"]));
    objects.iter().for_each(|(path, bytes)| site.sandbox.write(path, bytes));
    site.sandbox.run("verify a/x b disk").exits(0);

    for places in [PLACES, "s3://a/x/ S3://b", "s3://a s3://b -r", "s3://b s3://a/x/f.000.rk disk"]
    {
        site.assert_decodes(places);
    }
    let range = site.run("decode s3://b disk --offset 200000 --length 9 --out -").exits(0);
    assert_eq!(range.0.stdout, site.sandbox.read("f")[200_000..][..9]);
    assert_eq!(site.run("info s3://b/f.004.rk --json").exits(0).json()["shard"], 4);
    site.run("decode s3://a").exits(3).says("--recursive");
}

#[test]
fn reports_count_what_the_server_saw() {
    let site = Site::new();
    site.s3.fail("b", Fault::Throttles);
    for words in [ENCODE.to_owned(), format!("verify {PLACES}")] {
        let places = site.run(&format!("{words} --json")).exits(0).json()["places"].take();
        let requests = std::mem::take(&mut site.s3.state().requests);
        let held = 2 * site.sandbox.read("disk/f.002.rk").len() as u64;
        for (bucket, path) in [("a", "s3://a/x"), ("b", "s3://b"), ("", "disk")] {
            let is_it = |place: &&Value| place["path"] == path;
            let place = places.as_array().unwrap().iter().find(is_it).unwrap();
            let seen = requests.iter().filter(|request| request.bucket() == bucket).count();
            assert!(seen == 0 || place["requests"] == seen, "{place}: {seen}");
            let moved = ["bytes_fetched", "bytes_stored"].map(|it| place[it].as_u64().unwrap());
            assert!((held..held + 4096).contains(&moved.iter().sum()), "{place}");
        }
    }
}

#[test]
fn repair_restores_objects_and_files_byte_for_byte() {
    for fault in [None, Some(Fault::RefusesConditions)] {
        let site = Site::new();
        fault.into_iter().for_each(|fault| site.s3.fail("b", fault));
        site.run(ENCODE).exits(0);
        let (mut objects, files) = (site.objects(), site.sandbox.snapshot("disk"));
        site.remove("a/x/f.003.rk");
        site.sandbox.remove("disk/f.002.rk");
        site.run(&format!("verify {PLACES}")).exits(1).prints("missing: shards 2, 3");
        site.run(&format!("repair {PLACES} --missing-only")).exits(0);
        assert!(site.objects() == objects && site.sandbox.snapshot("disk") == files);

        site.s3.state().objects.get_mut("b/f.001.rk").unwrap()[500] ^= 1;
        site.s3.state().objects.insert("b/f.004.rk".into(), b"notes".to_vec());
        site.run(&format!("repair {PLACES}")).exits(0).says("is now s3://b/f.004.rk.aside");
        objects.insert("b/f.004.rk.aside".into(), b"notes".to_vec());
        assert!(site.objects() == objects);
    }
}

#[test]
fn a_store_that_is_out_of_reach_is_not_lost_data() {
    for (status, advice) in [(403, "check its key"), (404, "bucket's name"), (500, "try again")] {
        let site = Site::encoded();
        let objects = site.objects();
        site.s3.fail("b", Fault::Status(status));
        site.assert_decodes(PLACES).says("s3://b is out of reach");
        let verified = site.run(&format!("verify {PLACES} --json")).exits(4).says(advice);
        let set = verified.first_set();
        assert_eq!((&set["missing"], &set["out_of_reach"]), (&json!([]), &json!([1, 4])));
        assert_eq!(verified.json()["outages"][0]["path"], "s3://b");
        site.run(&format!("repair {PLACES}")).exits(4).prints("left alone: shards 1, 4");
        site.run("decode s3://b disk --out -").exits(4).says("nothing is known to be lost");
        assert!(site.objects() == objects && site.sandbox.list("disk").len() == 2);

        site.run("repair s3://a/x disk").exits(0);
        site.run("verify s3://a/x disk").exits(0);
    }
}

#[test]
fn encode_finishes_its_own_set_and_replaces_no_other() {
    let site = Site::new();
    site.s3.fail("b", Fault::Status(400));
    assert!(!site.run(ENCODE).exits(4).says("the region").stderr().contains("--name"));
    site.s3.fail("b", Fault::Status(403));
    site.run(ENCODE).exits(4).says("refused the key");
    assert!(site.objects().is_empty() && !site.sandbox.exists("disk/f.002.rk"));
    site.run(&format!("{ENCODE} --min-shards 4")).exits(1).says("shards 1, 4");

    site.s3.state().faults.clear();
    assert_eq!(site.run(&format!("{ENCODE} --json")).exits(0).json()["shards_written"], 2);
    site.run(&format!("verify {PLACES}")).exits(0);

    site.run("encode f --code 2+1 --out s3://c").exits(0);
    site.remove("c/f.000.rk");
    let objects = site.objects();
    site.sandbox.write("f", noise(300_000, 2));
    site.run("encode f --code 2+1 --out s3://c").exits(2).says("is of other data");
    assert!(site.objects() == objects);
}

#[test]
fn a_name_opens_only_its_own_objects() {
    let site = Site::encoded();
    site.sandbox.write("other", noise(SHORT, 2));
    for name in ["e", "f.tar", "g"] {
        site.run(&format!("encode other --name {name} --code 2+1 --out s3://b")).exits(0);
    }
    site.run(&format!("verify {PLACES}")).exits(0).prints("4 sets: 4 intact");
    site.s3.state().requests.clear();
    site.assert_decodes(&format!("{PLACES} --name f"));
    for request in &site.s3.state().requests {
        let asked = request.query.get("prefix").unwrap_or(&request.path);
        assert!(asked.ends_with("f.") || asked.contains("/f.00"), "{asked}");
    }
}

#[test]
fn each_address_has_the_credentials_that_it_names() {
    let site = Site::encoded();
    site.sandbox.write(".aws/config", "[default]\nregion = north\n[profile b2]\nregion = west\n");
    let profile =
        |name| format!("[{name}]\naws_access_key_id={name}\naws_secret_access_key=HIDDEN\n");
    site.sandbox.write(".aws/credentials", profile("default") + &profile("b2"));
    let verify = |variables: &[_], options: &str| {
        site.key_ids();
        site.run_with(variables, &format!("verify s3://a/x s3://b{options} disk")).exits(0);
        Vec::from_iter(site.key_ids())
    };
    assert_eq!(verify(&KEY, "?profile=b2"), ["a HIDDENID north", "b b2 west"]);
    assert_eq!(verify(&[], ""), ["a default north", "b default north"]);
    assert_eq!(verify(&[("AWS_PROFILE", "b2"), ("AWS_REGION", "r")], ""), ["a b2 r", "b b2 r"]);
    assert_eq!(verify(&KEY, "?credentials=instance")[1], format!("b {ROLE_KEY_ID} north"));
}

#[test]
fn bad_settings_stop_it_before_any_request() {
    let site = Site::new();
    site.sandbox.write(".aws/config", "[profile sso]\nsso_session = HIDDEN\n[profile empty]\n");
    let with = |more| [KEY[0], KEY[1], more];
    let cases: [(&[_], _, _); 11] = [
        (&[], "s3://a", "there are no credentials"),
        (&KEY[..1], "s3://a", "no secret"),
        (&KEY, "s3://a?profile=empty", "there are no credentials"),
        (&KEY, "s3://a?profile=sso", "sso_session is not supported"),
        (&KEY, "s3://a?profile=absent", "there is no profile absent"),
        (&KEY, "s3://a?secret=HIDDEN", "option that is not known"),
        (&KEY, "s3://HIDDEN:HIDDEN@a/x", "name of a bucket"),
        (&KEY, "s3://a/x/../y", "cannot be used"),
        (&with(("AWS_SESSION_TOKEN", "HIDDEN\u{e9}")), "s3://a", "unusual character"),
        (&with(("AWS_ENDPOINT_URL", "http://a:HIDDEN@127.0.0.1:1")), "s3://a", "endpoint"),
        (&with(("AWS_REGION", "a/b")), "s3://a", "region"),
    ];
    for (variables, address, cause) in cases {
        for words in ["encode f --out disk --out", "decode", "repair", "verify"] {
            site.run_with(variables, &format!("{words} {address}")).exits(2).says(cause);
        }
    }
    for words in ["encode s3://a/f", "assist s3://a/f.000.rk --for 1 --out p"] {
        site.run(words).exits(2).says("s3:// is only for");
    }
    assert!(site.s3.state().requests.is_empty());
    assert_eq!(site.sandbox.list(""), [".aws", "f"]);
}
