//! Reads a range of an input straight from S3, with no listing, as an index of manifests allows.
//!
//!     read_range MANIFEST NAME OFFSET LENGTH ENDPOINT/BUCKET...
//!
//! MANIFEST is a file of [`Manifest::to_bytes`], or any of the input's shards. The buckets are in
//! the order that the shards were dealt in, and take the key in `AWS_ACCESS_KEY_ID` and
//! `AWS_SECRET_ACCESS_KEY`.

use std::error::Error;
use std::io::Write;
use std::{env, fs, io};

use reknit::stream::Manifest;
use reknit_store::object_store::aws::AmazonS3Builder;
use reknit_store::{Place, Stores};

fn bucket(address: &str) -> Result<Place, Box<dyn Error>> {
    let (endpoint, bucket) = address.rsplit_once('/').ok_or("a bucket is ENDPOINT/BUCKET")?;
    let builder = AmazonS3Builder::new()
        .with_endpoint(endpoint)
        .with_allow_http(true)
        .with_bucket_name(bucket)
        .with_access_key_id(env::var("AWS_ACCESS_KEY_ID")?)
        .with_secret_access_key(env::var("AWS_SECRET_ACCESS_KEY")?);
    Ok(Place::s3(builder)?)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(env::args().skip(1));
    let [manifest, name, offset, length, buckets @ ..] = arguments.as_slice() else {
        return Err("usage: read_range MANIFEST NAME OFFSET LENGTH ENDPOINT/BUCKET...".into());
    };
    let manifest = Manifest::from_bytes(&fs::read(manifest)?)?;
    let (offset, length): (u64, u64) = (offset.parse()?, length.parse()?);
    let places = buckets.iter().map(|address| bucket(address)).collect::<Result<Vec<_>, _>>()?;

    let entry = Stores::new(places)?.entry(name)?.with_manifest(manifest);
    let mut bytes = Vec::new();
    entry.get_range(offset..offset.saturating_add(length), &mut bytes).await?;
    Ok(io::stdout().write_all(&bytes)?)
}
