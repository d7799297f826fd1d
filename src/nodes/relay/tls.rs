//! Lets a relay see the bundles in a session with TLS, by being the server to the outduct and the client to the induct.
//!
//! It shows the outduct the induct's own certificate, so HDTN's checks of that are the real ones.

use std::io;
use std::net::Ipv4Addr;
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{
    ClientConfig, ClientConnection, Connection, DigitallySignedStruct, Error, ServerConfig, ServerConnection,
    SignatureScheme,
};

/// The induct is our own child, on a network that nothing else can reach, so there is nobody to tell it from.
#[derive(Debug)]
struct OwnChild;

#[allow(deprecated, reason = "a session between two of our own children needs no post-quantum key exchange")]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

type Checked = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for OwnChild {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(&self, _: &[u8], _: &CertificateDer, _: &DigitallySignedStruct) -> Checked {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(&self, _: &[u8], _: &CertificateDer, _: &DigitallySignedStruct) -> Checked {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        provider().signature_verification_algorithms.supported_schemes()
    }
}

/// The two ends for the relay: the one towards the outduct, and the one towards the induct.
pub fn sessions([certificate, key]: [&Path; 2]) -> io::Result<[Connection; 2]> {
    let make = || -> Result<_, Box<dyn std::error::Error>> {
        // HDTN too sends only the file's first certificate.
        let own = CertifiedKey::new(
            vec![CertificateDer::from_pem_file(certificate)?],
            ring::sign::any_supported_type(&PrivateKeyDer::from_pem_file(key)?)?,
        );
        let server = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(own)));
        let client = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(OwnChild))
            .with_no_client_auth();
        Ok([
            ServerConnection::new(server.into())?.into(),
            ClientConnection::new(client.into(), Ipv4Addr::LOCALHOST.into())?.into(),
        ])
    };
    make().map_err(|error| {
        io::Error::other(format!("a link's relay cannot use the key {} for TLS: {error}", key.display()))
    })
}
