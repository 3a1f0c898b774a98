//! Holds DataFusion's own readers, such as those of Parquet and CSV, to a server's root.

use std::fmt;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::execution::runtime_env::RuntimeEnv;
use futures::StreamExt;
use futures::stream::{self, BoxStream};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{
    CopyOptions, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta, ObjectStore,
    PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};

use crate::error::Error;
use crate::storage::Storage;

const NAME: &str = "funneljit";

/// The local files under a root, for reading only.
#[derive(Clone, Debug)]
struct ConfinedFiles {
    files: Arc<LocalFileSystem>,
    storage: Arc<Storage>,
}

/// Replaces the one object store that a runtime starts with.
pub(super) fn confine(runtime: &RuntimeEnv, storage: &Arc<Storage>) {
    let files = ConfinedFiles { files: Arc::default(), storage: Arc::clone(storage) };
    runtime.register_object_store(ObjectStoreUrl::local_filesystem().as_ref(), Arc::new(files));
}

impl ConfinedFiles {
    fn admit(&self, location: Option<&Path>) -> Result<()> {
        let path = self.files.path_to_filesystem(location.unwrap_or(&Path::default()))?;
        self.storage.admit(&path).map_err(refusal)
    }
}

fn refusal(cause: Error) -> object_store::Error {
    object_store::Error::Generic { store: NAME, source: cause.into() }
}

fn read_only<T>() -> Result<T> {
    Err(refusal(super::cannot_write()))
}

impl fmt::Display for ConfinedFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAME)
    }
}

#[async_trait]
impl ObjectStore for ConfinedFiles {
    async fn get_opts(&self, location: &Path, options: GetOptions) -> Result<GetResult> {
        self.admit(Some(location))?;
        self.files.get_opts(location, options).await
    }

    /// The listing follows links, so each entry is checked as well.
    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        if let Err(refusal) = self.admit(prefix) {
            return stream::iter([Err(refusal)]).boxed();
        }
        let this = self.clone();
        let admit = move |file: Result<ObjectMeta>| {
            file.and_then(|file| this.admit(Some(&file.location)).map(|()| file))
        };
        self.files.list(prefix).map(admit).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Path>) -> Result<ListResult> {
        self.admit(prefix)?;
        let listing = self.files.list_with_delimiter(prefix).await?;
        listing.objects.iter().try_for_each(|file| self.admit(Some(&file.location)))?;
        Ok(listing)
    }

    async fn put_opts(&self, _: &Path, _: PutPayload, _: PutOptions) -> Result<PutResult> {
        read_only()
    }

    async fn put_multipart_opts(&self, _: &Path, _: PutMultipartOptions) -> Result<Box<dyn MultipartUpload>> {
        read_only()
    }

    fn delete_stream(&self, locations: BoxStream<'static, Result<Path>>) -> BoxStream<'static, Result<Path>> {
        locations.map(|_| read_only()).boxed()
    }

    async fn copy_opts(&self, _: &Path, _: &Path, _: CopyOptions) -> Result<()> {
        read_only()
    }
}
