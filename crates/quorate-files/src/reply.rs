//! What a committee signs when it answers a request.

/// The message under a reply's threshold signature.
pub fn reply_message(
    chain_hash: &[u8; 32],
    request: &[u8; 32],
    position: u64,
    kind: u8,
    result: &[u8],
) -> Vec<u8> {
    [b"quorate/v1/reply", &chain_hash[..], request, &position.to_be_bytes(), &[kind], result]
        .concat()
}
