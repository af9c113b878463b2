//! A bucket's credentials, region and endpoint. No error quotes any of them.
//!
//! The client is given each setting, and never reads the environment itself: left without a key, it
//! would ask the cloud's metadata address.

use std::{env, fmt};

use reknit_store::object_store::ClientOptions;
use reknit_store::object_store::aws::AmazonS3Builder;
use url::Url;

use super::profiles::{self, Section};
use crate::error::{Error, Result};
use crate::text::shown;

/// The options of an address.
#[derive(Default)]
pub(super) struct Choice {
    profile: Option<String>,
    /// Whether to take credentials from the machine's own role.
    is_instance: bool,
}

/// The variables and one profile, in the order in which they count.
struct Settings {
    profile: Section,
    /// An address that names its profile is for another provider than the variables are.
    prefers_profile: bool,
}

impl Choice {
    pub fn parse(options: &str) -> Result<Self> {
        let mut choice = Self::default();
        for option in options.split('&').filter(|option| !option.is_empty()) {
            match option.split_once('=') {
                Some(("profile", name)) if !name.is_empty() && choice.profile.is_none() => {
                    choice.profile = Some(name.to_owned());
                }
                Some(("credentials", "instance")) => choice.is_instance = true,
                _ => {
                    return Err(Error::usage("an s3:// address has an option that is not known")
                        .hint("the options are ?profile=NAME and ?credentials=instance"));
                }
            }
        }
        Ok(choice)
    }

    pub fn client(&self) -> Result<AmazonS3Builder> {
        let named = self.profile.clone().or_else(|| variable("AWS_PROFILE"));
        let profile = match (profiles::find(named.as_deref().unwrap_or("default"))?, named) {
            (None, Some(name)) if name != "default" => {
                return Err(Error::usage(format!("there is no profile {}", shown(name)))
                    .hint("add it to ~/.aws/credentials or ~/.aws/config"));
            }
            (profile, _) => profile.unwrap_or_default(),
        };
        let settings = Settings { profile, prefers_profile: self.profile.is_some() };
        let client = settings.with_server(AmazonS3Builder::new())?;
        if !self.is_instance {
            return settings.with_key(client);
        }
        let keys = (["AWS_EC2_METADATA_SERVICE_ENDPOINT"], ["ec2_metadata_service_endpoint"]);
        Ok(match settings.get(&keys.0, &keys.1) {
            Some(own) => client.with_metadata_endpoint(endpoint(&own)?),
            None => client,
        })
    }
}

impl Settings {
    fn get(&self, variables: &[&str], keys: &[&str]) -> Option<String> {
        let given = variables.iter().find_map(|name| variable(name));
        let own = keys.iter().find_map(|&key| self.profile.get(key)).cloned();
        if self.prefers_profile { own.or(given) } else { given.or(own) }
    }

    fn with_server(&self, mut client: AmazonS3Builder) -> Result<AmazonS3Builder> {
        if let Some(region) = self.get(&["AWS_REGION", "AWS_DEFAULT_REGION"], &["region"]) {
            if !region.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c)) {
                return Err(Error::usage("the region must be a name such as us-east-1"));
            }
            client = client.with_region(region);
        }
        let variables = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"];
        if let Some(own) = self.get(&variables, &["s3.endpoint_url", "endpoint_url"]) {
            let own = endpoint(&own)?;
            // A container that talks plain HTTP may have no certificates to load.
            let is_plain = own.starts_with("http:");
            let options = ClientOptions::new()
                .with_allow_http(is_plain)
                .with_no_system_certificates(is_plain);
            client = client.with_client_options(options).with_endpoint(own);
        }
        Ok(client)
    }

    /// The three parts of a key come from one source, never some from each.
    fn with_key(&self, client: AmazonS3Builder) -> Result<AmazonS3Builder> {
        let names = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"];
        let mut key = names.map(variable);
        if self.prefers_profile || key[..2] == [None, None] {
            key = names.map(|name| self.profile.get(&name.to_ascii_lowercase()).cloned());
            let other_ways = ["role_arn", "credential_process", "sso_session", "sso_start_url"];
            let other_way = other_ways.into_iter().find(|&way| self.profile.contains_key(way));
            if let Some(way) = other_way.filter(|&way| way == "role_arn" || key[0].is_none()) {
                return Err(Error::usage(format!("the profile's {way} is not supported"))
                    .hint("`aws configure export-credentials --format env` gives a key for it"));
            }
        }
        if key.iter().flatten().any(|part| !part.bytes().all(|c| c.is_ascii_graphic())) {
            return Err(Error::usage("the credentials have a space or an unusual character"));
        }
        let lack = match key {
            [Some(id), Some(secret), token] => {
                let client = client.with_access_key_id(id).with_secret_access_key(secret);
                return Ok(token.into_iter().fold(client, AmazonS3Builder::with_token));
            }
            [Some(_), None, _] => "the key has an id, but no secret",
            [None, Some(_), _] => "the key has a secret, but no id",
            [None, None, _] => "there are no credentials",
        };
        Err(Error::usage(lack).hint(match self.prefers_profile {
            true => "give the profile an aws_access_key_id and an aws_secret_access_key",
            false => {
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or add ?profile=NAME to the \
                 address, or ?credentials=instance for the role of a machine in the cloud"
            }
        }))
    }
}

fn variable(name: &str) -> Option<String> {
    let value = env::var_os(name)?.to_string_lossy().trim().to_owned();
    (!value.is_empty()).then_some(value)
}

/// The client panics on one that is not a URL.
fn endpoint(text: &str) -> Result<String> {
    let is_plain = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.as_str().bytes().all(|c| c.is_ascii_alphanumeric() || b"-._~:/[]".contains(&c))
    };
    let url = Url::parse(text).ok().filter(is_plain).ok_or_else(|| {
        Error::usage("the endpoint must be like https://HOST:PORT, with no password or options")
    })?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

/// As it stands in an address.
impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.profile, self.is_instance) {
            (None, false) => Ok(()),
            (None, true) => f.write_str("?credentials=instance"),
            (Some(name), false) => write!(f, "?profile={name}"),
            (Some(name), true) => write!(f, "?profile={name}&credentials=instance"),
        }
    }
}
