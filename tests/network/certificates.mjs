import assert from 'node:assert/strict';
import fs from 'node:fs';
import { run, scratchDir } from '../support/index.mjs';

/**
 * A certificate from `openssl req -x509`: self-signed, unless an `issuer` is given.
 * `names` is its subjectAltName, and `madeAt` a libfaketime offset such as `-9d`. It lasts two days.
 */
export async function makeCertificate({ names, commonName = 'made-up', issuer, madeAt } = {}) {
  const folder = scratchDir();
  const [file, keyFile] = [`${folder}/certificate.pem`, `${folder}/key.pem`];
  const args = [
    ...'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2'.split(' '),
    ...['-subj', `/CN=${commonName}`, '-keyout', keyFile, '-out', file],
    ...(names ? ['-addext', `subjectAltName=${names}`] : []),
    ...(issuer ? ['-CA', issuer.file, '-CAkey', issuer.keyFile, '-addext', 'basicConstraints=CA:FALSE'] : []),
  ];
  const clock = madeAt && { LD_PRELOAD: '/usr/$LIB/faketime/libfaketime.so.1', FAKETIME: madeAt };
  const { code, stderr } = await run('openssl', args, { env: { PATH: process.env.PATH, ...clock } });
  assert.equal(code, 0, stderr);
  return { file, keyFile, cert: fs.readFileSync(file), key: fs.readFileSync(keyFile) };
}
