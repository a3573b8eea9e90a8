// For the examples in the docs: gives the inputs, and delivers every message in the order sent.
pub fn deliver<P: quorate_agree::Protocol>(
    parties: &mut [P],
    inputs: impl IntoIterator<Item = (usize, P::Input)>,
) -> Result<Vec<P::Output>, quorate_agree::Error> {
    let size = quorate_agree::Size::of(parties.len())?;
    let (mut steps, mut outputs) = (std::collections::VecDeque::new(), Vec::new());
    for (party, input) in inputs {
        steps.push_back((quorate_agree::Index::new(party)?, parties[party - 1].input(input)?));
    }
    while let Some((from, step)) = steps.pop_front() {
        outputs.extend(step.outputs);
        for (target, message) in step.messages {
            for to in target.parties(size) {
                steps.push_back((to, parties[to.position()].message(from, message.clone())));
            }
        }
    }
    Ok(outputs)
}
