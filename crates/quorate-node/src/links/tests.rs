use quorate_agree::Identity;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::time::sleep;

use super::*;
use crate::{Committee, Node, now, storage::RoundStore, testing};

const PATIENCE: Duration = Duration::from_secs(20);

fn index(number: usize) -> Index {
    Index::new(number).unwrap()
}

fn start_member(fixture: &mut testing::Fixture, tasks: &mut JoinSet<()>) -> (Links, Arc<Metrics>) {
    let socket = fixture.sockets.pop().unwrap();
    let (config, _) = fixture.directories[fixture.sockets.len()].config().unwrap();
    let metrics = Arc::new(Metrics::new([].into_iter()));
    let echo: Answerer = Arc::new(|call| Box::pin(async move { (200, call.path.into()) }));
    (start(&endpoint(socket).unwrap(), &config, (&metrics, echo), tasks), metrics)
}

/// Dials the last member expecting `server`'s key, sends `bytes`, and waits briefly to be cut off.
async fn dial(
    committee: &Committee,
    credentials: &Credentials,
    server: RawKey,
    bytes: &[u8],
) -> bool {
    let endpoint = Endpoint::client("127.0.0.1:0".parse().unwrap()).unwrap();
    let address = committee.members().last().unwrap().address().parse().unwrap();
    let attempt = async {
        let connection = endpoint
            .connect_with(credentials.client(Some(server)), address, "member")
            .ok()?
            .await
            .ok()?;
        let mut stream = connection.open_uni().await.ok()?;
        stream.write_all(bytes).await.ok()?;
        timeout(Duration::from_secs(1), stream.stopped()).await.err()
    };
    attempt.await.is_some()
}

#[tokio::test(flavor = "multi_thread")]
async fn only_members_get_a_link() {
    let (mut fixture, mut tasks) = (testing::committee(2, 1), JoinSet::new());
    let (mut links, metrics) = start_member(&mut fixture, &mut tasks);
    let committee = &fixture.committee;
    let [first, second] = [0, 1].map(|i| *committee.members()[i].identity().as_bytes());
    let member = || fixture.directories[0].config().unwrap().0.identity;
    let stranger = || Identity::generate(&mut ChaCha8Rng::seed_from_u64(99));
    let credentials = |identity| {
        Credentials::new(identity, protocol_name(&fixture.directories[0].config().unwrap().0))
    };
    let mut impostor = credentials(stranger());
    impostor.impersonate(first);
    let frame = b"\0\0\0\0\x02hi";

    assert!(!dial(committee, &credentials(stranger()), second, frame).await);
    assert!(!dial(committee, &impostor, second, frame).await);
    assert!(
        !dial(committee, &Credentials::new(member(), "quorate/1/other".into()), second, frame)
            .await
    );
    // The dialler checks its end too.
    assert!(!dial(committee, &credentials(member()), first, frame).await);
    for (stream, limit) in [
        (peer::BEACON_STREAM, peer::MAX_FRAME_BYTES),
        (peer::LOG_STREAM, quorate_agree::MAX_MESSAGE),
    ] {
        let oversized = [&[stream][..], &(limit as u32 + 1).to_be_bytes(), &[0]].concat();
        assert!(!dial(committee, &credentials(member()), second, &oversized).await);
    }
    assert!(links.inbox.try_recv().is_err());
    assert!(metrics.failed_handshakes.get() >= 3);

    assert!(dial(committee, &credentials(member()), second, frame).await);
    assert_eq!(timeout(PATIENCE, links.inbox.recv()).await, Ok(Some((index(1), b"hi".into()))));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_member_of_another_epoch_is_told_so() {
    let (mut fixture, mut tasks) = (testing::committee(2, 1), JoinSet::new());
    let _links = start_member(&mut fixture, &mut tasks);
    let (peer, identity) =
        (&fixture.committee.members()[1], fixture.directories[0].config().unwrap().0.identity);
    let config = Credentials::new(identity, "quorate/1/other".into())
        .client(Some(*peer.identity().as_bytes()));
    let endpoint = Endpoint::client("127.0.0.1:0".parse().unwrap()).unwrap();
    let dialling =
        endpoint.connect_with(config, peer.address().parse().unwrap(), "member").unwrap();
    assert!(peer::explain(dialling.await.unwrap_err()).to_string().contains("another epoch"));
}

#[tokio::test(flavor = "multi_thread")]
async fn rounds_keep_time_while_a_member_floods_garbage() {
    let (mut fixture, mut tasks) = (testing::committee(4, now().as_secs()), JoinSet::new());
    let (links, _) = start_member(&mut fixture, &mut tasks);
    fixture.sockets.clear();
    let mut nodes = JoinSet::new();
    for directory in &fixture.directories[..3] {
        nodes.spawn(Node::open(directory, ()).unwrap().run(sleep(Duration::from_secs(5))));
    }
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2_000 {
        let mut frame = vec![0; rng.next_u32() as usize % peer::MAX_FRAME_BYTES];
        rng.fill_bytes(&mut frame);
        links.outbox.send(None, frame);
        links.outbox.send(None, vec![0, 1]);
        sleep(Duration::from_millis(1)).await;
    }
    nodes.join_all().await.into_iter().for_each(Result::unwrap);

    for directory in &fixture.directories[..3] {
        // A closed HTTP task may hold the store for a moment longer.
        sleep(Duration::from_millis(50)).await;
        let store =
            RoundStore::open(&directory.path().join("store.redb"), fixture.committee.chain());
        assert!(store.unwrap().head() >= 4);
    }
}

/// Passes datagrams from `from` on to `to` through `via`, 50 ms late.
async fn relay(
    from: Arc<tokio::net::UdpSocket>,
    via: Arc<tokio::net::UdpSocket>,
    to: std::net::SocketAddr,
) {
    let mut buffer = [0; 2048];
    while let Ok(length) = from.recv(&mut buffer).await {
        let (via, datagram) = (via.clone(), buffer[..length].to_vec());
        tokio::spawn(async move {
            sleep(Duration::from_millis(50)).await;
            via.send_to(&datagram, to).await
        });
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn members_that_dial_each_other_at_once_keep_their_link() {
    let (mut fixture, mut tasks) = (testing::committee(2, 1), JoinSet::new());
    let hidden = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let addresses = hidden.each_ref().map(|socket| socket.local_addr().unwrap());
    let public = std::mem::replace(&mut fixture.sockets, hidden.into()).into_iter().map(|socket| {
        socket.set_nonblocking(true).unwrap();
        Arc::new(tokio::net::UdpSocket::from_std(socket).unwrap())
    });
    let public: Vec<_> = public.collect();
    let [(second, metrics), (mut first, _)] =
        [(); 2].map(|()| start_member(&mut fixture, &mut tasks));
    (0..2).for_each(|i| {
        _ = tasks.spawn(relay(public[i].clone(), public[1 - i].clone(), addresses[i]))
    });

    sleep(Duration::from_secs(2)).await;
    for number in 0..20 {
        assert!(metrics.peer_state(index(1)).0, "the link dropped");
        second.outbox.send(None, vec![number]);
        assert_eq!(timeout(PATIENCE, first.inbox.recv()).await, Ok(Some((index(2), vec![number]))));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn strangers_calls_are_answered_and_push_out_no_members() {
    let (mut fixture, mut tasks) = (testing::committee(2, 1), JoinSet::new());
    let _links = start_member(&mut fixture, &mut tasks);
    let endpoint = Endpoint::client("127.0.0.1:0".parse().unwrap()).unwrap();
    let callee = &fixture.committee.members()[1];
    let connect = async |identity| {
        let config = Credentials::new(identity, calls::PROTOCOL.into()).client(None);
        let dialling = endpoint.connect_with(config, callee.address().parse().unwrap(), "member");
        let connection = dialling.unwrap().await.unwrap();
        // Streams are granted once the callee has taken it in.
        drop(connection.open_bi().await.unwrap());
        connection
    };
    let member = connect(fixture.directories[0].identity().unwrap()).await;
    let mut strangers = Vec::new();
    for seed in 0..20 {
        strangers.push(connect(Identity::from_seed(&[seed; 32])).await);
    }
    timeout(PATIENCE, strangers[3].closed()).await.unwrap();
    assert!(member.close_reason().is_none() && strangers[4].close_reason().is_none());

    let (caller, place) =
        (Caller::new(endpoint, Identity::from_seed(&[99; 32])), Place::of(callee));
    let fetch = move || caller.fetch(place, "/path".into(), 100, PATIENCE);
    assert_eq!(tokio::task::spawn_blocking(fetch).await.unwrap().unwrap(), b"/path");
}
