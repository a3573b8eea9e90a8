//! What goes wrong, as a status and JSON.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::{IntoResponse, Response},
};
use quorate_node::NodeError;
use serde_json::{Value, json};

pub struct Problem(StatusCode, Value);

impl Problem {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        let code = match status.as_u16() {
            400 | 408 => "invalid",
            401 => "unauthorized",
            403 => "not-admitted",
            404 | 405 => "not-found",
            409 => "conflict",
            410 => "gone",
            413 => "too-large",
            503 => "try-later",
            504 => "unconfirmed",
            _ => "failed",
        };
        Self(status, json!({"error": code, "message": message.to_string()}))
    }

    pub fn invalid(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.1[field] = value.into();
        self
    }
}

/// For a call whose input has been checked.
impl From<NodeError> for Problem {
    fn from(error: NodeError) -> Self {
        let status = match error {
            NodeError::Deleted { first, .. } => {
                return Self::new(StatusCode::GONE, error).with("next", first);
            }
            NodeError::NotAdmitted => StatusCode::FORBIDDEN,
            NodeError::Forgotten => StatusCode::GONE,
            NodeError::TryLater(_) | NodeError::Unconfirmed { .. } | NodeError::NumberLost => {
                StatusCode::SERVICE_UNAVAILABLE
            }
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::new(status, error)
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.0, json_response(format!("{}\n", self.1))).into_response();
        let advice = match self.0 {
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            StatusCode::SERVICE_UNAVAILABLE => Some((header::RETRY_AFTER, "1")),
            _ => None,
        };
        response
            .headers_mut()
            .extend(advice.map(|(name, it)| (name, HeaderValue::from_static(it))));
        response
    }
}

pub fn json_response(body: impl Into<axum::body::Body>) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "application/json"),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    (headers, body.into()).into_response()
}
