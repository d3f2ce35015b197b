// The side stream lists only the steps that changed something, in the order that undoes them. Each
// is its number, and then its own information, which starts with a true flag. A false flag there
// ends the list, so a text that needs no step has a side stream of zeros, which takes no bytes.
//
// The format allows any order and repeats. This encoder uses that to treat what base64 held as it
// treated the block, and a later one can choose otherwise.
#include "text/steps.hpp"

#include "text/stages.hpp"

namespace driftzip {
namespace {

/// The commonest come first, as small numbers are the cheapest.
enum class Step { kWrapping, kLineEnds, kCharset, kCuts, kMark, kEscapes, kBase64, kIso2022Jp };

constexpr int kMostSteps = 16;

class StepList {
 public:
  explicit StepList(std::string_view bytes) : parts_{.text = std::string(bytes)} {
    parts_.side.number(0);
    parts_.side.flag(false);
  }

  /// Runs `forward(text, side, literals)`, and keeps the step if it changed the text.
  template <class Forward>
  bool apply_with_literals(Step step, const Forward& forward) {
    SideWriter side;
    side.number(static_cast<std::uint32_t>(step));
    std::string literals;
    std::string text = forward(parts_.text, side, literals);
    if (text == parts_.text || text.size() > kMaxTextBytes) return false;
    if (literals.size() + parts_.literals.size() > kMaxTextBytes) return false;
    side.append(parts_.side);
    parts_ = {std::move(text), literals + parts_.literals, std::move(side)};
    return true;
  }

  template <class Forward>
  bool apply(Step step, const Forward& forward) {
    return apply_with_literals(step, [&](std::string_view in, SideWriter& side, std::string&) {
      return forward(in, side);
    });
  }

  bool convert(const Guess& guess) {
    return guess && apply(Step::kCharset, [&](std::string_view in, SideWriter& side) {
             return from_charset(in, *guess, side);
           });
  }

  bool convert_as_guessed() { return convert(guess_charsets(parts_.text).front()); }

  [[nodiscard]] std::string_view text() const { return parts_.text; }
  ModelText take() { return std::move(parts_); }

 private:
  ModelText parts_;
};

void make_plain(StepList& steps, const Guess& guess) {
  bool converted = steps.convert(guess);
  if (!converted && steps.apply(Step::kIso2022Jp, from_iso_2022_jp)) {
    converted = steps.convert_as_guessed();
  }
  steps.apply(Step::kMark, drop_byte_order_mark);
  // Binary data can hide the encoding of the text beside it.
  if (steps.apply_with_literals(Step::kCuts, cut_binary) && !converted) steps.convert_as_guessed();
  steps.apply(Step::kLineEnds, unify_line_ends);
}

std::string undo(std::uint32_t number, std::string text, SideReader& side,
                 std::string_view& literals) {
  switch (static_cast<Step>(number)) {
    case Step::kWrapping:
      return restore_wrapping(std::move(text), side);
    case Step::kLineEnds:
      return restore_line_ends(std::move(text), side);
    case Step::kCharset:
      return restore_charset(std::move(text), side);
    case Step::kCuts:
      return restore_cuts(text, side, literals);
    case Step::kMark:
      return restore_byte_order_mark(std::move(text), side);
    case Step::kEscapes:
      return restore_escapes(std::move(text), side);
    case Step::kBase64:
      return restore_base64(text, side, literals);
    case Step::kIso2022Jp:
      return restore_iso_2022_jp(std::move(text), side);
  }
  throw_too_new_transform("text transform", number);
}

}  // namespace

ModelText apply_steps(std::string_view bytes, const Guess& guess) {
  StepList steps(bytes);
  make_plain(steps, guess);
  if (steps.apply_with_literals(Step::kBase64, decode_base64)) {
    make_plain(steps, guess_charsets(steps.text()).front());
  }
  steps.apply(Step::kEscapes, unescape);
  steps.apply(Step::kWrapping, unwrap_prose);
  return steps.take();
}

ModelText apply_cuts_only(std::string_view bytes) {
  StepList steps(bytes);
  steps.apply_with_literals(Step::kCuts, cut_binary);
  return steps.take();
}

std::string undo_steps(std::string text, SideReader& side, std::string_view literals) {
  for (int count = 0;; ++count) {
    const std::uint32_t number = side.number(INT32_MAX);
    if (!SideReader(side).flag()) return text;
    if (count == kMostSteps) throw_damaged("a text has too many transforms");
    text = undo(number, std::move(text), side, literals);
    check_text_size(text);
  }
}

std::string undo_unwrapping_step(std::string text, SideReader side) {
  const bool is_first = static_cast<Step>(side.number(INT32_MAX)) == Step::kWrapping;
  return is_first ? restore_wrapping(std::move(text), side) : text;
}

}  // namespace driftzip
