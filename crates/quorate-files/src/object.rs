//! The JSON form of keys and shares: the fields of the binary form, by name.

use std::{borrow::Cow, fmt};

use quorate_group::{DecodeError, hex};
use quorate_sharing::{
    Error, Index, Kind, Object, SchemeId,
    internal::{Header, Origin, Sink, Source, VERSION, Writer},
};
use serde::Serialize;
use zeroize::Zeroizing;

use crate::{Document, FileError, document::hex_value, text};

/// An object as UTF-8 JSON, ending in a line break. The buffer wipes itself if it holds a secret.
pub fn to_json<T: Object>(object: &T) -> T::Bytes {
    write_fields(object).finish().into()
}

fn write_fields(object: &impl Object) -> JsonWriter {
    let Header { kind, scheme, origin } = Header::of(object);
    let mut writer = JsonWriter::new(kind.name());
    writer.value("scheme", scheme.name());
    writer.bytes("key_set", &origin.id.to_bytes());
    writer.value("epoch", origin.epoch);
    object.write(&mut writer);
    writer
}

/// [`to_json`] for a public object, with one more field that other readers ignore.
#[doc(hidden)]
pub fn to_json_with_hint<T: Object<Bytes = Vec<u8>>>(
    object: &T,
    name: &str,
    hint: impl Serialize,
) -> Vec<u8> {
    let mut writer = write_fields(object);
    writer.value(name, hint);
    writer.finish()
}

/// Reads what [`to_json`] wrote, with all the checks of [`Object::from_bytes`].
pub fn from_json<T: Object>(bytes: &[u8]) -> Result<T, FileError> {
    Document::parse(bytes)?.object()
}

impl Document {
    /// What kind of key or share this is, if it is one.
    pub fn kind(&self) -> Option<Kind> {
        Kind::from_name(self.format()?)
    }

    /// The scheme of an object of this kind, so that the caller can pick its type.
    pub fn scheme(&self, kind: Kind) -> Result<SchemeId, FileError> {
        self.require_format(kind.name())?;
        self.named_scheme()
    }

    pub(crate) fn named_scheme(&self) -> Result<SchemeId, FileError> {
        let name: String = self.value("scheme")?;
        let unknown = || {
            FileError::field("scheme", format!("{} is unknown to this release", text::quote(&name)))
        };
        SchemeId::from_name(&name.trim().to_ascii_lowercase()).ok_or_else(unknown)
    }

    fn header(&self, kind: Kind) -> Result<Header, FileError> {
        let scheme = self.scheme(kind)?;
        let origin = Origin { id: self.hex_array("key_set")?.into(), epoch: self.value("epoch")? };
        Ok(Header { kind, scheme, origin })
    }

    /// The binary form of a share, commitment or encrypted point, with its points left for the
    /// collector to decode, which does that more cheaply.
    #[doc(hidden)]
    pub fn to_unchecked_binary(&self) -> Result<Vec<u8>, FileError> {
        let (kind, fields): (_, &[_]) = match self.kind() {
            Some(kind @ Kind::FrostCommitment) => (kind, &["hiding", "binding"]),
            Some(kind @ Kind::FrostShare) => (kind, &["subject", "z"]),
            Some(kind @ Kind::PointCiphertext) => (kind, &["a", "b"]),
            _ if self.get("proof_a").is_some() => {
                (Kind::Share, &["subject", "point", "proof_a", "proof_b", "proof_z"])
            }
            _ => (Kind::Share, &["subject", "point"]),
        };
        let mut writer = Writer::new(self.header(kind)?);
        if kind != Kind::PointCiphertext {
            writer.number("index", Index::new(self.value("index")?)?.get());
        }
        fields
            .iter()
            .try_for_each(|field| self.hex(field).map(|bytes| writer.bytes(field, &bytes)))?;
        Ok(writer.finish())
    }

    /// Decodes the object.
    pub fn object<T: Object>(&self) -> Result<T, FileError> {
        let origin = self.header(T::KIND)?.require::<T>()?;
        let mut source = JsonSource { document: self, error: None };
        T::read(origin, &mut source).map_err(|error| source.error.unwrap_or(error.into()))
    }
}

struct JsonSource<'a> {
    document: &'a Document,
    /// The real cause when a field is unreadable, which [`Error`] has no room for.
    error: Option<FileError>,
}

impl JsonSource<'_> {
    fn keep_error<T>(
        &mut self,
        field: &'static str,
        result: Result<T, FileError>,
    ) -> Result<T, Error> {
        result.map_err(|error| {
            self.error = Some(error);
            Error::Malformed { field, problem: "unreadable" }
        })
    }
}

fn require_len(field: &'static str, expected: usize, bytes: &[u8]) -> Result<(), Error> {
    if bytes.len() != expected {
        return Err(Error::Decode {
            field,
            cause: DecodeError::Length { expected, found: bytes.len() },
        });
    }
    Ok(())
}

impl Source for JsonSource<'_> {
    fn number(&mut self, name: &'static str) -> Result<usize, Error> {
        self.keep_error(name, self.document.value(name))
    }

    fn bytes(&mut self, name: &'static str, len: usize) -> Result<Cow<'_, [u8]>, Error> {
        let bytes = self.keep_error(name, self.document.hex(name))?;
        require_len(name, len, &bytes).map(|()| bytes.into())
    }

    fn list(
        &mut self,
        name: &'static str,
        count: usize,
        len: usize,
    ) -> Result<Cow<'_, [u8]>, Error> {
        let values = self.keep_error(name, self.document.list(name))?;
        if values.len() != count {
            return Err(Error::Malformed { field: name, problem: "the list has the wrong length" });
        }
        let mut joined = Vec::new();
        for value in values {
            let bytes = self.keep_error(name, hex_value(name, value))?;
            require_len(name, len, &bytes)?;
            joined.extend(bytes);
        }
        Ok(joined.into())
    }

    fn secret(&mut self, len: usize) -> Result<Zeroizing<Vec<u8>>, Error> {
        let bytes = self.keep_error("secret", self.document.secret())?;
        require_len("secret", len, &bytes).map(|()| bytes)
    }
}

/// Writes one of Quorate's files, a field at a time, so that a secret never meets serde.
#[doc(hidden)]
pub struct JsonWriter(Vec<u8>);

impl JsonWriter {
    pub fn new(format: &str) -> Self {
        Self::with_version(format, VERSION)
    }

    pub(crate) fn with_version(format: &str, version: u8) -> Self {
        Self(format!("{{\n  \"format\": \"quorate/{format}\",\n  \"version\": {version}").into())
    }

    fn name(&mut self, name: &str) {
        self.0.extend(format!(",\n  \"{name}\": ").bytes());
    }

    pub fn value(&mut self, name: &str, value: impl Serialize) {
        let json = serde_json::to_string_pretty(&value).expect("plain data serializes");
        self.nested(name, json.as_bytes());
    }

    /// A value that is JSON already.
    pub fn nested(&mut self, name: &str, json: &[u8]) {
        self.name(name);
        self.0.extend(String::from_utf8_lossy(json).trim_end().replace('\n', "\n  ").bytes());
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.extend(b"\n}\n");
        self.0
    }
}

impl fmt::Debug for JsonWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JsonWriter(..)")
    }
}

impl Sink for JsonWriter {
    fn number(&mut self, name: &'static str, value: u16) {
        self.value(name, value);
    }

    fn bytes(&mut self, name: &'static str, value: &[u8]) {
        self.value(name, hex::encode(value));
    }

    fn list<'a>(&mut self, name: &'static str, values: impl Iterator<Item = &'a [u8]>) {
        self.value(name, values.map(hex::encode).collect::<Vec<_>>());
    }

    fn secret(&mut self, value: &[u8]) {
        self.name("secret");
        // Room for the quotes and the end too, so that the buffer never moves and leaves a copy.
        self.0.reserve(2 * value.len() + 8);
        self.0.push(b'"');
        hex::append(value, &mut self.0);
        self.0.push(b'"');
    }
}
