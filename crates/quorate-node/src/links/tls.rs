//! TLS 1.3 with raw public keys (RFC 7250): each end proves that it holds its key. There are no
//! certificates to issue or expire.

use std::sync::Arc;

use ed25519_dalek::{Signature, VerifyingKey};
use quinn::crypto::rustls::{QuicClientConfig, QuicServerConfig};
use quorate_agree::Identity;
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureAlgorithm,
    SignatureScheme,
    client::{
        AlwaysResolvesClientRawPublicKeys, Resumption,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::{
        AlwaysResolvesServerRawPublicKeys, NoServerSessionStorage,
        danger::{ClientCertVerified, ClientCertVerifier},
    },
    sign::{CertifiedKey, Signer, SigningKey},
};

/// An identity key as a peer presents it.
pub(super) type RawKey = [u8; 32];

/// The DER of an Ed25519 `SubjectPublicKeyInfo`, up to the key (RFC 8410).
const SPKI_PREFIX: [u8; 12] =
    [0x30, 0x2a, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x03, 0x21, 0x00];

const SUPPORTED: &str = "ring supports TLS 1.3 and QUIC's initial cipher suite";

#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, but neither do identity keys"
)]
fn provider() -> Arc<rustls::crypto::CryptoProvider> {
    let mut provider = rustls::crypto::ring::default_provider();
    // The default may be P-384, which costs many times as much.
    provider.kx_groups.sort_by_key(|group| group.name() != rustls::NamedGroup::X25519);
    provider.into()
}

pub(super) fn presented_key(spki: &[u8]) -> Option<RawKey> {
    spki.strip_prefix(&SPKI_PREFIX)?.try_into().ok()
}

/// A node's own side of every handshake.
pub(super) struct Credentials {
    key: Arc<CertifiedKey>,
    protocol: Vec<u8>,
}

impl Credentials {
    /// Ends that name different `protocol`s fail the handshake.
    pub fn new(identity: Identity, protocol: String) -> Self {
        let spki = [&SPKI_PREFIX[..], identity.public_key().as_bytes()].concat();
        let key = CertifiedKey::new(vec![spki.into()], Arc::new(IdentitySigner(identity)));
        Self { key: Arc::new(key), protocol: protocol.into() }
    }

    /// It also takes calls, which anyone may make. So a link's key is looked up after the handshake.
    pub fn server(&self) -> quinn::ServerConfig {
        let mut config = rustls::ServerConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect(SUPPORTED)
            .with_client_cert_verifier(Arc::new(Allowed(None)))
            .with_cert_resolver(Arc::new(AlwaysResolvesServerRawPublicKeys::new(self.key.clone())));
        config.alpn_protocols = vec![self.protocol.clone(), super::calls::PROTOCOL.into()];
        // No resumption: every connection proves its key anew.
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        quinn::ServerConfig::with_crypto(Arc::new(
            QuicServerConfig::try_from(config).expect(SUPPORTED),
        ))
    }

    /// With no `peer`, whoever answers will do.
    pub fn client(&self, peer: Option<RawKey>) -> quinn::ClientConfig {
        let mut config = rustls::ClientConfig::builder_with_provider(provider())
            .with_protocol_versions(&[&rustls::version::TLS13])
            .expect(SUPPORTED)
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Allowed(peer)))
            .with_client_cert_resolver(Arc::new(AlwaysResolvesClientRawPublicKeys::new(
                self.key.clone(),
            )));
        config.alpn_protocols = vec![self.protocol.clone()];
        config.resumption = Resumption::disabled();
        config.enable_sni = false;
        quinn::ClientConfig::new(Arc::new(QuicClientConfig::try_from(config).expect(SUPPORTED)))
    }

    /// Presents `victim`'s key while signing with one's own.
    #[cfg(test)]
    pub fn impersonate(&mut self, victim: RawKey) {
        Arc::make_mut(&mut self.key).cert = vec![[&SPKI_PREFIX[..], &victim].concat().into()];
    }
}

#[derive(Clone, Debug)]
struct IdentitySigner(Identity);

impl SigningKey for IdentitySigner {
    fn choose_scheme(&self, offered: &[SignatureScheme]) -> Option<Box<dyn Signer>> {
        offered.contains(&SignatureScheme::ED25519).then(|| Box::new(self.clone()) as _)
    }

    fn algorithm(&self) -> SignatureAlgorithm {
        SignatureAlgorithm::ED25519
    }
}

impl Signer for IdentitySigner {
    fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Error> {
        Ok(self.0.sign(message).into())
    }

    fn scheme(&self) -> SignatureScheme {
        SignatureScheme::ED25519
    }
}

/// Accepts this key, or any.
#[derive(Debug)]
struct Allowed(Option<RawKey>);

impl Allowed {
    fn key(&self, spki: &[u8]) -> Result<VerifyingKey, Error> {
        let key = presented_key(spki).filter(|key| self.0.is_none_or(|allowed| allowed == *key));
        key.and_then(|key| VerifyingKey::from_bytes(&key).ok())
            .ok_or(CertificateError::ApplicationVerificationFailure.into())
    }
}

/// The methods that the two verifier traits have in common.
macro_rules! verify_handshake_signatures {
    () => {
        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(rustls::PeerIncompatible::Tls13RequiredForQuic.into())
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            spki: &CertificateDer<'_>,
            signed: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let key = self.key(spki)?;
            let verified = Signature::from_slice(signed.signature())
                .and_then(|signature| key.verify_strict(message, &signature));
            if signed.scheme != SignatureScheme::ED25519 || verified.is_err() {
                return Err(CertificateError::BadSignature.into());
            }
            Ok(HandshakeSignatureValid::assertion())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for Allowed {
    fn verify_server_cert(
        &self,
        spki: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.key(spki).map(|_| ServerCertVerified::assertion())
    }

    verify_handshake_signatures!();
}

impl ClientCertVerifier for Allowed {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        spki: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.key(spki).map(|_| ClientCertVerified::assertion())
    }

    verify_handshake_signatures!();
}
