//! AWS's `config` and `credentials` files. No error quotes their text.

use std::collections::HashMap;
use std::path::PathBuf;
use std::{env, fs, io};

use crate::error::{Cannot, Result};

/// A section's settings. One that is indented under `s3 =` is `s3.NAME`.
pub(super) type Section = HashMap<String, String>;

/// The settings of a profile, or `None` if neither file has it.
pub(super) fn find(name: &str) -> Result<Option<Section>> {
    let config = read("AWS_CONFIG_FILE", "config")?;
    let credentials = read("AWS_SHARED_CREDENTIALS_FILE", "credentials")?;
    Ok(merge(name, &config, &credentials))
}

fn read(variable: &str, name: &str) -> Result<String> {
    let given = env::var_os(variable).filter(|path| !path.is_empty()).map(PathBuf::from);
    let Some(path) = given.or_else(|| Some(env::home_dir()?.join(".aws").join(name))) else {
        return Ok(String::new());
    };
    match fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(String::new()),
        // Notepad and PowerShell may save them with a byte order mark, or as UTF-16.
        bytes => Ok(encoding_rs::UTF_8.decode(&bytes.cannot("read", &path)?).0.into_owned()),
    }
}

fn merge(name: &str, config: &str, credentials: &str) -> Option<Section> {
    let (config, credentials) = (parse(config), parse(credentials));
    let sections = [
        config.get(name).filter(|_| name == "default"),
        config.get(&format!("profile {name}")),
        credentials.get(name),
    ];
    let mut profile = sections.into_iter().flatten().cloned().reduce(|mut all, more| {
        all.extend(more);
        all
    })?;
    let services = profile.get("services").and_then(|name| config.get(&format!("services {name}")));
    profile.extend(services.cloned().unwrap_or_default());
    Some(profile)
}

fn parse(text: &str) -> HashMap<String, Section> {
    let mut sections = HashMap::<String, Section>::new();
    let (mut section, mut parent) = (String::new(), None::<(String, usize)>);
    for line in text.lines() {
        let indent = line.len() - line.trim_start().len();
        let line = without_comment(line).trim();
        if let Some(title) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
            section = Vec::from_iter(title.replace('"', "").split_whitespace()).join(" ");
            sections.entry(section.clone()).or_default();
            parent = None;
        } else if let Some((key, value)) = line.split_once('=') {
            let (mut key, value) = (key.trim().to_ascii_lowercase(), value.trim());
            parent.take_if(|(_, own_indent)| indent <= *own_indent);
            if let Some((parent, _)) = &parent {
                key = format!("{parent}.{key}");
            }
            if value.is_empty() {
                parent.get_or_insert((key, indent));
            } else {
                sections.entry(section.clone()).or_default().insert(key, value.to_owned());
            }
        }
    }
    sections
}

fn without_comment(line: &str) -> &str {
    let starts_a_word = |&at: &usize| at == 0 || line[..at].ends_with([' ', '\t', ']']);
    line.match_indices(['#', ';'])
        .map(|(at, _)| at)
        .find(starts_a_word)
        .map_or(line, |at| &line[..at])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_is_gathered_from_both_files() {
        let config = "; notes\r\n[default]\r\nregion=eu-west-1\r\n[profile  \"b 2\"] # second\r\n  \
            services = own\r\n  REGION = us-west-004 ; near\r\n  aws_access_key_id = old\r\n\
            [services own]\r\ns3 =\r\n  endpoint_url = https://b2\r\nsts =\r\n  endpoint_url = no\r\n\
            [plain]\r\nregion = not a profile";
        let credentials = "[b 2]\naws_access_key_id = new\naws_secret_access_key = a#b;c=\n";
        let profile = merge("b 2", config, credentials).unwrap();
        let keys = ["region", "aws_access_key_id", "aws_secret_access_key", "s3.endpoint_url"];
        assert_eq!(keys.map(|key| &profile[key]), ["us-west-004", "new", "a#b;c=", "https://b2"]);
        assert!(!profile.contains_key("endpoint_url"));
        assert_eq!(merge("default", config, "").unwrap()["region"], "eu-west-1");
        assert_eq!(merge("plain", config, credentials), None);
    }
}
