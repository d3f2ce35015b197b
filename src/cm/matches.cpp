#include "cm/matches.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace driftzip::cm {

void Match::follow(const History& history, std::uint8_t byte) {
  if (position == 0) return;
  const bool hit = history[position++] == byte;
  length = hit ? length + 1 : 0;
  misses = static_cast<std::uint16_t>(misses << 1 | (hit ? 0 : 1));
}

void Match::follow_by_words(const History& history, std::uint8_t byte) {
  if (position == 0) return;
  const std::uint32_t from = position;
  follow(history, byte);
  if (length > 0) return;
  if (is_alphanumeric(byte)) {
    // The new word is the longer one: wait at the end of the old.
    if (!is_alphanumeric(history[from])) position = from;
    return;
  }
  position = from;
  const std::uint32_t end = std::min(from + 24, history.size() - 1);
  for (std::uint32_t at = from; at < end && position == from; ++at) {
    if (history[at] == byte) position = at + 1;
    if (history[at] == '\n') break;
  }
}

void Match::consider(const History& history, std::uint32_t candidate, std::uint32_t least) {
  if (candidate <= length || candidate == history.size() || candidate == position) return;
  // Most candidates are no better, which one byte shows.
  if (length >= kMaxCompared) return;
  if (history[candidate - length - 1] != history[history.size() - length - 1]) return;
  const std::uint32_t agreed = history.agreement(candidate, kMaxCompared);
  if (agreed >= least && agreed > length) *this = {candidate, agreed, 0};
}

void Matches::update(History& history, const Parser& parser, Features& features) {
  const std::uint32_t end = history.size();
  const std::uint8_t byte = history[end - 1];
  // The four look-ups come together, so that their cache misses overlap.
  index_.grow_to(std::min(8 * ++updates_, kMaxIndex));
  std::uint32_t& by_order5 = index_[chain(features[kOrder5], 0)];
  std::uint32_t& by_order12 = index_[chain(features[kOrder12], 1)];
  std::uint32_t& by_skeleton = index_[chain(features[kSkeleton16], 2)];
  const std::uint32_t far = history.candidate();
  const std::uint32_t near = std::exchange(by_order5, end);
  const std::uint32_t middle = std::exchange(by_order12, end);
  const std::uint32_t alike = std::exchange(by_skeleton, end);

  long_.follow(history, byte);
  short_.follow_by_words(history, byte);
  template_.follow_by_words(history, byte);
  field_.follow_by_words(history, byte);
  line_.follow_by_words(history, byte);

  if (std::popcount(long_.misses) > 8) long_ = {};
  long_.consider(history, far, History::kKeyBytes);
  long_.consider(history, middle, 12);
  if (long_.position == 0) long_.consider(history, near, 5);
  if (short_.length < 5) short_.consider(history, near, 5);

  if (alike != 0 && alike != end && kClassOf[byte] != kDigit && byte != ' ' &&
      history[alike - 1] == byte && alike != template_.position && template_.length < 16) {
    template_ = {alike, history.agreement(alike, 32), 0};
  }
  if (features[kValueSize] == 0 && parser.field_above() != 0) {
    field_ = {parser.field_above(), 0, static_cast<std::uint16_t>(field_.misses != 0 ? 0x8000 : 0)};
  }
  if (features[kColumn] == 0) line_ = {parser.line_above(), 0, 0};
  describe(history, features);
}

void Matches::resume(const History& history, Features& features) {
  short_ = template_ = field_ = line_ = {};
  describe(history, features);
}

void Matches::describe(const History& history, Features& features) const {
  int hint = 0;
  for (const Match* match : {&long_, &short_, &template_, &field_, &line_}) {
    const auto length = std::min<unsigned>(std::bit_width(match->length), 7);
    const auto misses =
        std::min<unsigned>(std::bit_width(unsigned(std::popcount(match->misses))), 3);
    features[kLongByte + hint] = match->position == 0 ? 0 : history[match->position] + 1;
    features[kLongTrust + hint] = 4 * length + misses;
    ++hint;
  }
}

}  // namespace driftzip::cm
