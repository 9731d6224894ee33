# Signs the files given. WINDOWS_CERTIFICATE is a .pfx file in Base64.
$ErrorActionPreference = 'Stop'
$bytes = [Convert]::FromBase64String($env:WINDOWS_CERTIFICATE)
$certificate = [Security.Cryptography.X509Certificates.X509Certificate2]::new($bytes, $env:WINDOWS_CERTIFICATE_PASSWORD)
foreach ($file in $args) {
  $signed = Set-AuthenticodeSignature $file $certificate -HashAlgorithm SHA256 -TimestampServer http://timestamp.digicert.com
  if ($signed.Status -ne 'Valid') { throw "$file is not signed: $($signed.StatusMessage)" }
}
