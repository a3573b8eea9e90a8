use std::fmt;

use quorate_group::{declassify_choice, subtle::ConstantTimeEq};
use quorate_sharing::{Error, internal::VERSION};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use zeroize::Zeroizing;

use crate::{FileError, carrier, found::Objects, repeats::NoRepeats, scan, text};

/// A parsed JSON file whose kind is not known yet.
pub struct Document {
    fields: Map<String, Value>,
    /// The text of the field `secret`, which `fields` holds as an empty string.
    secret: Option<Zeroizing<Vec<u8>>>,
    has_comments: bool,
}

impl Document {
    /// The largest file: a key set of 65,535 parties in UTF-16 fits.
    pub const MAX_BYTES: usize = 32 << 20;

    /// A parsed value takes far more memory than its text, so values have their own limit.
    const MAX_VALUES: usize = 70_000;

    /// Reads one JSON object. A repeated field is refused.
    ///
    /// One of Quorate's or drand's may stand among other text, as in an e-mail or a chat.
    pub fn parse(bytes: &[u8]) -> Result<Self, FileError> {
        let mut documents = Self::parse_all(bytes)?;
        let first = documents.next().ok_or(FileError::NotAnObject)??;
        for other in documents {
            if !other?.is_copy_of(&first) {
                return Err(FileError::Several("JSON file"));
            }
        }
        Ok(first)
    }

    /// [`Self::parse`] for one or more: JSON lines, an array, or a text that quotes several.
    pub fn parse_all(
        bytes: &[u8],
    ) -> Result<impl Iterator<Item = Result<Self, FileError>> + use<>, FileError> {
        let error = match Self::parse_alone(bytes) {
            Ok(document) => {
                return Ok(Some(Ok(document)).into_iter().chain(None.into_iter().flatten()));
            }
            Err(error @ (FileError::Empty | FileError::TooLarge { unit: "bytes", .. })) => {
                return Err(error);
            }
            Err(error) => error,
        };
        let text = carrier::unwrap(bytes)?;
        if is_age(&text) {
            return Err(FileError::Encrypted);
        }
        let broken =
            || FileError::Json("an object is cut short, or its braces do not match".into());
        let mut documents = Objects::new(text)
            .map(move |json| Self::parse_alone(&json.ok_or_else(broken)?))
            .filter(|found| found.as_ref().map_or(true, Self::is_known))
            .peekable();
        match (documents.next(), documents.peek()) {
            (None, _) => Err(error),
            (Some(Err(_)), None | Some(Err(_))) if error != FileError::NotAnObject => Err(error),
            (first, _) => Ok(first.into_iter().chain(Some(documents).into_iter().flatten())),
        }
    }

    fn is_known(&self) -> bool {
        const TELLING: [&str; 6] =
            ["round", "genesis_time", "crypto", "signature", "partial_sig", "index"];
        self.format().is_some() || TELLING.iter().any(|field| self.get(field).is_some())
    }

    fn is_copy_of(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|it| it.secret.as_ref().map_or(&[][..], |it| it));
        // Public: the caller is told whether they differ.
        self.fields == other.fields && declassify_choice(ours.ct_eq(theirs))
    }

    /// [`Self::parse`] for what a program sent, which has no other text around it.
    #[doc(hidden)]
    pub fn parse_alone(bytes: &[u8]) -> Result<Self, FileError> {
        if bytes.len() > Self::MAX_BYTES {
            return Err(FileError::TooLarge { limit: Self::MAX_BYTES, unit: "bytes" });
        }
        let mut text = text::to_utf8(bytes)?;
        let (secret, has_comments) = {
            let mut shape = text::shape(&text);
            let scan::Findings { secret, values, has_comments } = scan::tidy(&mut shape, &mut text);
            let shape = str::from_utf8(&shape).map_err(|_| FileError::NotText)?;
            match shape.trim_start_matches(text::is_blank).chars().next() {
                None => return Err(FileError::Empty),
                Some('{') => {}
                Some(_) => return Err(FileError::NotAnObject),
            }
            if values > Self::MAX_VALUES {
                return Err(FileError::TooLarge { limit: Self::MAX_VALUES, unit: "JSON values" });
            }
            (secret.map(|range| Zeroizing::new(text.drain(range).collect())), has_comments)
        };
        let json = str::from_utf8(&text).map_err(|_| FileError::NotText)?;
        // Leading line breaks stay, so that errors give the right line.
        let json = json.trim_matches(|c| text::is_blank(c) && c != '\n');
        let json = json.trim_end_matches(text::is_blank);
        let fields =
            serde_json::from_str::<NoRepeats>(json).and_then(|_| serde_json::from_str(json));
        let fields = fields.map_err(|error| FileError::Json(error.to_string()))?;
        Ok(Self { fields, secret, has_comments })
    }

    /// What follows `quorate/` in the field `format`, if this is one of Quorate's files.
    pub fn format(&self) -> Option<&str> {
        self.get("format")?.as_str()?.strip_prefix("quorate/")
    }
}

#[doc(hidden)]
impl Document {
    /// A nested object.
    pub fn nested(&self, field: &'static str) -> Result<Self, FileError> {
        match self.require(field)? {
            Value::Object(fields) => Ok(Self::from(fields.clone())),
            _ => Err(FileError::field(field, "expected an object")),
        }
    }

    /// Refuses any other format, and any other version of this one.
    pub fn require_format(&self, expected: &'static str) -> Result<(), FileError> {
        self.version_of(expected, VERSION).map(drop)
    }

    /// [`Self::require_format`] for a format that has several versions.
    pub(crate) fn version_of(&self, expected: &'static str, latest: u8) -> Result<u64, FileError> {
        if self.format() != Some(expected) {
            return Err(self.wrong_format(expected));
        }
        match self.value::<u64>("version")? {
            version if (1..=latest.into()).contains(&version) => Ok(version),
            version => Err(Error::UnsupportedVersion(version).into()),
        }
    }

    pub fn wrong_format(&self, expected: &'static str) -> FileError {
        let found = match self.format() {
            Some(format) => format!("a {} file", text::quote(format)),
            None => "JSON that is none of Quorate's formats".into(),
        };
        FileError::WrongFormat { expected, found }
    }

    pub(crate) fn has_comments(&self) -> bool {
        self.has_comments
    }

    pub(crate) fn field_names(&self) -> impl Iterator<Item = &str> {
        self.fields.keys().map(String::as_str)
    }

    /// A field that is there and not null.
    pub fn get(&self, field: &str) -> Option<&Value> {
        self.fields.get(field).filter(|value| !value.is_null())
    }

    fn require(&self, field: &'static str) -> Result<&Value, FileError> {
        self.get(field).ok_or(FileError::field(field, "the field is missing"))
    }

    pub fn value<T: DeserializeOwned>(&self, field: &'static str) -> Result<T, FileError> {
        let shorten =
            |error: serde_json::Error| error.to_string().chars().take(200).collect::<String>();
        let value = self.require(field)?;
        let as_integer = |error| {
            whole_number(value)
                .and_then(|number| T::deserialize(Value::from(number)).ok())
                .ok_or(error)
        };
        T::deserialize(value)
            .or_else(as_integer)
            .map_err(|error| FileError::field(field, shorten(error)))
    }

    pub fn hex(&self, field: &'static str) -> Result<Vec<u8>, FileError> {
        hex_value(field, self.require(field)?)
    }

    pub fn hex_array<const N: usize>(&self, field: &'static str) -> Result<[u8; N], FileError> {
        let wrong_length = |bytes: Vec<u8>| {
            FileError::field(field, format!("expected {N} bytes, found {}", bytes.len()))
        };
        self.hex(field)?.try_into().map_err(wrong_length)
    }

    pub fn list(&self, field: &'static str) -> Result<&[Value], FileError> {
        let list = self.require(field)?.as_array();
        list.map(Vec::as_slice).ok_or(FileError::field(field, "expected a list"))
    }

    pub(crate) fn numbers<T: TryFrom<u64>>(
        &self,
        field: &'static str,
    ) -> Result<Vec<T>, FileError> {
        let numbers = self.list(field)?.iter().map(|value| whole_number(value)?.try_into().ok());
        numbers.collect::<Option<_>>().ok_or(FileError::field(field, "expected whole numbers"))
    }

    pub fn secret(&self) -> Result<Zeroizing<Vec<u8>>, FileError> {
        let text =
            self.secret.as_ref().ok_or(FileError::field("secret", "expected a string of hex"))?;
        text::parse_hex(text).map_err(|error| FileError::field("secret", error))
    }
}

#[doc(hidden)]
impl From<Map<String, Value>> for Document {
    fn from(fields: Map<String, Value>) -> Self {
        Self { fields, secret: None, has_comments: false }
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document").field("format", &self.format()).finish_non_exhaustive()
    }
}

fn is_age(text: &[u8]) -> bool {
    let outlined = text::outline(text);
    ["BEGIN AGE ENCRYPTED FILE", "age-encryption.org/v1"]
        .iter()
        .any(|marker| text::find((text, &outlined), marker).next().is_some())
}

pub(crate) fn hex_value(field: &'static str, value: &Value) -> Result<Vec<u8>, FileError> {
    let text = value.as_str().ok_or(FileError::field(field, "expected a string of hex"))?;
    let bytes = text::parse_hex(text.as_bytes()).map_err(|error| FileError::field(field, error))?;
    Ok(bytes.to_vec())
}

/// A whole number as other tools rewrite it: `3.0` or `"3"`.
fn whole_number(value: &Value) -> Option<u64> {
    const EXACT: std::ops::Range<f64> = 0.0..(1u64 << 53) as f64;
    match value {
        Value::String(text) => text.trim().parse().ok(),
        _ => value
            .as_f64()
            .filter(|number| number.fract() == 0.0 && EXACT.contains(number))
            .map(|number| number as u64),
    }
}
