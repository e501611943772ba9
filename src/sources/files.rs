//! A path as users give it: a file, a folder or a tar, gzipped or not.

use std::{
    fmt,
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use flate2::bufread::MultiGzDecoder;
use tempfile::TempPath;

use crate::{base::limits, model::radar::GZIP_MAGIC};

pub(crate) const ZIP_MAGIC: &[u8] = b"PK";
/// A tar has this mark this far into its first block.
const TAR_MAGIC: &[u8] = b"ustar";
const TAR_MAGIC_AT: usize = 257;

enum Backing {
    File(PathBuf),
    /// An unpacked archive or the contents of a pipe, which lasts as long as any of its members.
    Temporary(TempPath),
    Memory(Arc<[u8]>),
}

/// One file, or one member of an archive. It can be read any number of times, and holds nothing open.
#[derive(Clone)]
pub(crate) struct Source {
    name: Box<str>,
    backing: Arc<Backing>,
    start: u64,
    length: u64,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Source {
    pub(crate) fn file(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let metadata = path.metadata().with_context(|| format!("cannot open {name}"))?;
        ensure!(!metadata.is_dir(), "{name} is a folder, where a file is needed");
        if !metadata.is_file() {
            let pipe = File::open(path).with_context(|| format!("cannot open {name}"))?;
            return Self::spooled(&name, Capped::new(pipe, limits::WHOLE_FILE_BYTES));
        }
        Ok(Self {
            name: name.into(),
            backing: Arc::new(Backing::File(path.to_owned())),
            start: 0,
            length: metadata.len(),
        })
    }

    pub(crate) fn memory(name: &str, bytes: impl Into<Arc<[u8]>>) -> Self {
        let bytes = bytes.into();
        Self { name: name.into(), start: 0, length: bytes.len() as u64, backing: Arc::new(Backing::Memory(bytes)) }
    }

    fn spooled(name: &str, mut reader: impl Read) -> Result<Self> {
        let mut file = tempfile::NamedTempFile::new().context("cannot make a temporary file")?;
        let length = io::copy(&mut reader, &mut file).with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name: name.into(), backing: Arc::new(Backing::Temporary(file.into_temp_path())), start: 0, length })
    }

    /// The last part of its name.
    pub(crate) fn file_name(&self) -> &str {
        self.name.rsplit(['/', '\\']).next().unwrap_or_default()
    }

    fn seekable(&self) -> io::Result<Box<dyn ReadSeek>> {
        let mut reader: Box<dyn ReadSeek> = match &*self.backing {
            Backing::File(path) => Box::new(File::open(path)?),
            Backing::Temporary(path) => Box::new(File::open(path)?),
            Backing::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        reader.seek(SeekFrom::Start(self.start))?;
        Ok(reader)
    }

    /// Its contents, unpacked if they are gzipped.
    pub(crate) fn open(&self) -> Result<Box<dyn Read + Send>> {
        let open = || -> io::Result<Box<dyn Read + Send>> {
            let mut reader = BufReader::new(self.seekable()?.take(self.length));
            if reader.fill_buf()?.starts_with(GZIP_MAGIC) {
                return Ok(Box::new(Capped::new(MultiGzDecoder::new(reader), limits::UNPACKED_BYTES)));
            }
            Ok(Box::new(reader))
        };
        open().with_context(|| format!("cannot open {self}"))
    }

    /// All of its contents, unpacked if they are gzipped.
    pub(crate) fn bytes(&self) -> Result<Vec<u8>> {
        self.whole(self.open()?, limits::WHOLE_FILE_BYTES)
    }

    /// All of it as it is stored.
    pub(crate) fn packed_bytes(&self, most_bytes: u64) -> Result<Vec<u8>> {
        self.whole(self.seekable().with_context(|| format!("cannot open {self}"))?.take(self.length), most_bytes)
    }

    fn whole(&self, reader: impl Read, most_bytes: u64) -> Result<Vec<u8>> {
        ensure!(self.length <= most_bytes, "{self} is larger than the limit of {}", limits::megabytes(most_bytes));
        let mut bytes = Vec::with_capacity(self.length as usize + 1);
        let mut reader = Capped::new(reader, most_bytes);
        // Left to itself the buffer could double to twice the limit.
        loop {
            let room = (bytes.capacity() - bytes.len()) as u64;
            let read = reader.by_ref().take(room).read_to_end(&mut bytes);
            let read_bytes = read.with_context(|| format!("cannot read {self}"))?;
            if (read_bytes as u64) < room {
                return Ok(bytes);
            }
            bytes.reserve_exact(bytes.len().min(most_bytes as usize + 1 - bytes.len()));
        }
    }

    /// Up to `count` of its first bytes, unpacked. Fewer if it is damaged: a full read will say why.
    pub(crate) fn head(&self, count: u64) -> Vec<u8> {
        let mut head = Vec::new();
        if let Ok(reader) = self.open() {
            reader.take(count).read_to_end(&mut head).ok();
        }
        head
    }

    pub(super) fn is_tar(&self) -> bool {
        let head = self.head((TAR_MAGIC_AT + TAR_MAGIC.len()) as u64);
        head.get(TAR_MAGIC_AT..) == Some(TAR_MAGIC)
    }

    /// The members if it is a tar, and otherwise itself. The members before a break in an archive are kept.
    fn expand(self, listing: &mut Listing) -> Result<()> {
        if !self.is_tar() {
            listing.files.push(self);
            return Ok(());
        }
        let mut magic = [0; 2];
        self.seekable()?.read_exact(&mut magic)?;
        let tar = if magic == GZIP_MAGIC { Self::spooled(&self.name, self.open()?)? } else { self };
        for entry in tar::Archive::new(tar.seekable()?).entries_with_seek()? {
            let entry = match entry {
                Ok(entry) => entry,
                Err(error) => {
                    listing.faults.push(format!("{tar}: the archive is damaged ({error})"));
                    break;
                }
            };
            let name = format!("{tar}/{}", String::from_utf8_lossy(&entry.path_bytes()));
            let member = Self {
                name: name.into(),
                backing: tar.backing.clone(),
                start: entry.raw_file_position(),
                length: entry.size(),
            };
            if member.start.saturating_add(member.length) > tar.length {
                listing.faults.push(format!("{member}: the archive is cut short"));
                break;
            }
            if entry.header().entry_type().is_file() && !is_clutter(member.file_name()) {
                listing.files.push(member);
            }
        }
        Ok(())
    }
}

trait ReadSeek: Read + Seek + Send {}
impl<T: Read + Seek + Send> ReadSeek for T {}

/// Fails, and does not merely stop, once more than a limit has been read.
pub(crate) struct Capped<R> {
    reader: R,
    read: u64,
    most: u64,
}

impl<R> Capped<R> {
    pub(crate) fn new(reader: R, most: u64) -> Self {
        Self { reader, read: 0, most }
    }
}

impl<R: Read> Read for Capped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.read += count as u64;
        if self.read > self.most {
            return Err(io::Error::other(format!("it is larger than the limit of {}", limits::megabytes(self.most))));
        }
        Ok(count)
    }
}

/// What operating systems, editors and unfinished downloads leave beside real files.
pub(crate) fn is_clutter(file_name: &str) -> bool {
    let name = file_name.to_lowercase();
    name.starts_with(['.', '~'])
        || ["thumbs.db", "desktop.ini", ".tmp", ".part", ".md"].iter().any(|end| name.ends_with(end))
}

/// The files under a path in order of name, and what could not be listed.
#[derive(Default)]
pub(crate) struct Listing {
    pub files: Vec<Source>,
    pub faults: Vec<String>,
}

impl Listing {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        let mut listing = Self::default();
        if !path.is_dir() {
            Source::file(path)?.expand(&mut listing)?;
            return Ok(listing);
        }
        for file in walk(path)? {
            if let Err(error) = Source::file(&file).and_then(|source| source.expand(&mut listing)) {
                listing.faults.push(format!("{error:#}"));
            }
        }
        Ok(listing)
    }

    /// The files, for a reader that needs every one of them.
    pub(super) fn without_faults(self) -> Result<Vec<Source>> {
        ensure!(self.faults.is_empty(), "{}", self.faults.join("; "));
        Ok(self.files)
    }
}

/// The ordinary files in a folder and the folders within it, in order of name.
pub(crate) fn walk(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![(folder.to_owned(), 0)];
    while let Some((folder, depth)) = folders.pop() {
        ensure!(
            depth <= limits::FOLDER_DEPTH,
            "{} is more than {} folders deep",
            folder.display(),
            limits::FOLDER_DEPTH
        );
        for entry in folder.read_dir().with_context(|| format!("cannot list {}", folder.display()))? {
            let path = entry?.path();
            if path.file_name().is_some_and(|name| is_clutter(&name.to_string_lossy())) {
                continue;
            }
            if path.is_dir() {
                folders.push((path, depth + 1));
            } else if path.is_file() {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
