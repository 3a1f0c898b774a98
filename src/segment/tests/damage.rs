use super::*;

fn sample() -> (Vec<Document>, Segment) {
    let documents = random_documents(&mut Rng::with_seed(10), 12);
    let segment = build(&documents, Settings::default());
    (documents, segment)
}

#[test]
fn any_changed_byte_and_any_other_length_is_found() {
    let bytes = sample().1.as_bytes().to_vec();
    let is_refused = |bytes: &[u8]| Segment::from_bytes(bytes).and_then(|segment| segment.verify()).is_err();
    assert!(!is_refused(&bytes));
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(is_refused(&changed), "byte {at}");
        assert!(at % 16 != 0 || Segment::from_bytes(&bytes[..at]).is_err(), "length {at}");
    }
    assert!(Segment::from_bytes(&[&bytes[..], &[0; 64]].concat()).is_err());
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let mut bytes = sample().1.as_bytes()[..12].to_vec();
    bytes[8..].copy_from_slice(&(FORMAT_VERSION + 1).to_le_bytes());
    let error = Segment::from_bytes(&bytes).unwrap_err();
    assert!(matches!(error, Error::NewerFormat { version, .. } if version == FORMAT_VERSION + 1));
}

#[test]
fn a_merge_does_not_put_new_checksums_on_damage() {
    let segment = sample().1;
    let mut bytes = segment.as_bytes().to_vec();
    bytes[segment.header.range(Section::Ids).start + 2] ^= 1;
    let damaged = Segment::from_bytes(&bytes).unwrap();
    let error = merge(&[(&damaged, None)], Settings::default(), &pool(1)).err().unwrap();
    assert!(error.to_string().ends_with("the checksum of the ids does not match"));
}

/// Makes every kind of call, and returns how many failed.
fn exercise(bytes: &[u8], documents: &[Document], pool: &ThreadPool) -> usize {
    let Ok(segment) = Segment::from_bytes(bytes) else {
        return 1;
    };
    let mut failed = vec![merge(&[(&segment, None)], segment.settings(), pool).is_err()];
    std::hint::black_box((segment.merge_memory(), segment.sizes()));
    for (column, document) in (0..).map(Column).zip(documents) {
        failed.extend([segment.document(column).is_err(), segment.find_id(document.id()).is_err()]);
        for (field, tokens) in tokenize(document) {
            let phrase = segment.phrase(Some(&field), tokens.iter().take(2).map(String::as_str));
            failed.push(phrase.is_err());
            if let Ok(Some(phrase)) = phrase {
                segment.retain_phrase(&phrase, &mut (0..20).map(Column).collect());
            }
        }
    }
    failed.into_iter().filter(|&failed| failed).count()
}

/// `FUNNELJIT_ROUNDS` sets how many changes are tried.
#[test]
fn damage_under_valid_checksums_is_an_error_or_harmless() {
    let (documents, segment) = sample();
    let (mut rng, pool) = (Rng::with_seed(11), pool(1));
    assert_eq!(exercise(segment.as_bytes(), &documents, &pool), 0);
    let rounds = std::env::var("FUNNELJIT_ROUNDS").map_or(480, |rounds| rounds.parse().unwrap());
    let mut noticed = 0;
    for section in Section::ALL.into_iter().cycle().take(rounds) {
        let mut bytes = segment.as_bytes().to_vec();
        let range = segment.header.range(section);
        for _ in 0..rng.usize(1..4).min(range.len()) {
            bytes[rng.usize(range.clone())] = [0, 1, 0x7F, 0xFF, rng.u8(..), rng.u8(..)][rng.usize(..6)];
        }
        repair_checksums(&mut bytes);
        noticed += usize::from(exercise(&bytes, &documents, &pool) > 0);
    }
    assert!((rounds / 4..rounds).contains(&noticed), "{noticed} of {rounds}");
}
