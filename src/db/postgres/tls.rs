//! TLS to PostgreSQL, giving `sslmode` and its files the meanings that `psql` gives them.

use std::collections::HashMap;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature_with_raw_key};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tokio_postgres::Config;
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_cert::der::oid::db::{rfc4519::COMMON_NAME, rfc5280::ID_CE_SUBJECT_ALT_NAME};
use x509_cert::der::{Decode, Encode};
use x509_cert::{Certificate, TbsCertificate};

use crate::error::{Error, Result};

/// The URL options that are handled here, since the driver knows them only in part or not at all.
pub const OPTIONS: [&str; 4] = ["sslmode", "sslrootcert", "sslcert", "sslkey"];

pub fn configure(config: &mut Config, options: &HashMap<String, String>) -> Result<MakeRustlsConnect> {
    let option = |name| options.get(name).map(String::as_str);
    let root_file = option("sslrootcert");
    let mode =
        option("sslmode").unwrap_or(if root_file == Some("system") { "verify-full" } else { "prefer" }).to_lowercase();
    let (encryption, check_issuer) = match mode.as_str() {
        "disable" => (SslMode::Disable, false),
        "allow" | "prefer" => (SslMode::Prefer, false),
        "require" => (SslMode::Require, root_file.is_some()),
        "verify-ca" | "verify-full" => (SslMode::Require, true),
        _ => return Err(Error::invalid("sslmode must be disable, prefer, require, verify-ca or verify-full.")),
    };
    config.ssl_mode(encryption);

    let provider = Arc::new(crate::tls::provider());
    let verifier = Verifier {
        trust: check_issuer.then(|| Trust::load(root_file)).transpose()?,
        check_name: mode == "verify-full",
        algorithms: provider.signature_verification_algorithms,
    };
    let tls = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(Error::internal)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let tls = match (option("sslcert"), option("sslkey")) {
        (None, None) => tls.with_no_client_auth(),
        (Some(chain), Some(file)) => {
            let key = PrivateKeyDer::from_pem_file(file)
                .map_err(|error| Error::invalid(format!("Cannot read sslkey {file}: {error}.")))?;
            tls.with_client_auth_cert(certificates("sslcert", chain)?, key)
                .map_err(|error| Error::invalid(format!("Cannot use sslcert with sslkey: {error}.")))?
        }
        _ => return Err(Error::invalid("Give sslcert and sslkey together.")),
    };
    Ok(MakeRustlsConnect::new(tls))
}

fn certificates(option: &str, file: &str) -> Result<Vec<CertificateDer<'static>>> {
    let found: Vec<_> = CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect)
        .map_err(|error| Error::invalid(format!("Cannot read {option} {file}: {error}.")))?;
    if found.is_empty() {
        return Err(Error::invalid(format!("{option} {file} holds no certificate in PEM form.")));
    }
    Ok(found)
}

#[derive(Debug)]
struct Trust {
    roots: RootCertStore,
    /// The roots as whole certificates. A server may present one of them as its own, which rustls would refuse.
    certificates: Vec<CertificateDer<'static>>,
}

impl Trust {
    fn load(file: Option<&str>) -> Result<Self> {
        let certificates = match file {
            None | Some("system") => rustls_native_certs::load_native_certs().certs,
            Some(file) => certificates("sslrootcert", file)?,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates.iter().cloned());
        Ok(Self { roots, certificates })
    }
}

/// Checks as much as `sslmode` asks: nothing but the handshake, the issuer, or the issuer and the name.
#[derive(Debug)]
struct Verifier {
    trust: Option<Trust>,
    check_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

fn fields_of(certificate: &CertificateDer) -> Result<TbsCertificate, CertificateError> {
    Certificate::from_der(certificate).map(|parsed| parsed.tbs_certificate).map_err(|_| CertificateError::BadEncoding)
}

fn check_dates(fields: &TbsCertificate, now: UnixTime) -> Result<(), CertificateError> {
    match now.as_secs() {
        now if now < fields.validity.not_before.to_unix_duration().as_secs() => Err(CertificateError::NotValidYet),
        now if now > fields.validity.not_after.to_unix_duration().as_secs() => Err(CertificateError::Expired),
        _ => Ok(()),
    }
}

/// The common name counts only in a certificate that lists no other names.
fn has_only_common_name(fields: &TbsCertificate, name: &ServerName) -> bool {
    let mut subject = fields.subject.0.iter().flat_map(|part| part.0.iter());
    fields.extensions.iter().flatten().all(|extension| extension.extn_id != ID_CE_SUBJECT_ALT_NAME)
        && subject
            .any(|part| part.oid == COMMON_NAME && part.value.value().eq_ignore_ascii_case(name.to_str().as_bytes()))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(Trust { roots, certificates }) = &self.trust else { return Ok(ServerCertVerified::assertion()) };
        let parsed = ParsedCertificate::try_from(certificate)?;
        if certificates.contains(certificate) {
            check_dates(&fields_of(certificate)?, now)?;
        } else {
            verify_server_cert_signed_by_trust_anchor(&parsed, roots, intermediates, now, self.algorithms.all)?;
        }
        if self.check_name && !fields_of(certificate).is_ok_and(|fields| has_only_common_name(&fields, name)) {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    /// Goes by the bare key, since rustls reads no version 1 certificate, which `openssl x509 -req` often makes.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let key = match ParsedCertificate::try_from(certificate) {
            Ok(parsed) => parsed.subject_public_key_info(),
            Err(error) => fields_of(certificate)?.subject_public_key_info.to_der().map_err(|_| error)?.into(),
        };
        verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
