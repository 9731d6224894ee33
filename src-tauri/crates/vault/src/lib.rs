//! Where secrets rest: the keyring, or an encrypted file.
