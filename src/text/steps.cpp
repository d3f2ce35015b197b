// The side stream lists only the steps that changed something, in the order that undoes them. Each
// is its number, and then its own information, which starts with a true flag. A false flag there
// ends the list, so a text that needs no step has a side stream of zeros, which takes no bytes.
//
// The format allows any order and repeats. This encoder uses that to treat what base64 held as it
// treated the block, and a later one can choose otherwise.
#include "text/steps.hpp"

#include <algorithm>

#include "text/charset_guess.hpp"
#include "text/sections.hpp"
#include "text/stages.hpp"
#include "text/tar.hpp"

namespace driftzip {
namespace {

/// The commonest come first, as small numbers are the cheapest.
enum class Step {
  kWrapping,
  kLineEnds,
  kCharset,
  kCuts,
  kMark,
  kEscapes,
  kBase64,
  kIso2022Jp,
  // From version 3 on.
  kQuotedPrintable,
  kShifts,
  kSections,
  kTar,
};

constexpr int kMostSteps = 16;

class StepList {
 public:
  StepList(std::string_view bytes, Transforms version)
      : parts_{.text = std::string(bytes)},
        longest_text_(version == Transforms::kVersion2
                          ? kMaxTextBytes
                          : std::min(kMaxTextBytes, 4 * bytes.size() + 64)) {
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
    if (text == parts_.text || text.size() > longest_text_ || count_ == kMostSteps) return false;
    if (literals.size() + parts_.literals.size() > kMaxTextBytes) return false;
    ++count_;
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
  /// Keeps a block's count of tokens within what its version's decoder accepts.
  std::size_t longest_text_;
  int count_ = 0;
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

ModelText apply_version_2(std::string_view bytes, const Guess& guess) {
  StepList steps(bytes, Transforms::kVersion2);
  make_plain(steps, guess);
  if (steps.apply_with_literals(Step::kBase64, decode_base64)) {
    make_plain(steps, guess_charsets(steps.text()).front());
  }
  steps.apply(Step::kEscapes, unescape);
  steps.apply(Step::kWrapping, unwrap_prose);
  return steps.take();
}

/// Returns where the contents of the members start, if the text was a tar file.
std::vector<std::size_t> take_out_tar(StepList& steps) {
  std::vector<std::size_t> starts;
  const bool is_tar = steps.apply_with_literals(
      Step::kTar, [&](std::string_view in, SideWriter& side, std::string& literals) {
        return from_tar(in, side, literals, starts);
      });
  return is_tar ? starts : std::vector<std::size_t>();
}

/// Version 3's order of steps. An encoding may only show once another step has run, so the doubt
/// that the model is to settle is the first that arises, wherever that is.
class Version3 {
 public:
  /// At that doubt it takes the guess numbered `choice`.
  Version3(std::string_view bytes, std::size_t choice)
      : steps_(bytes, Transforms::kVersion3), choice_(choice) {
    make_plain(take_out_tar(steps_));
    const bool quoted = steps_.apply(Step::kQuotedPrintable, decode_quoted_printable);
    if (steps_.apply_with_literals(Step::kBase64, decode_base64) || quoted) make_plain({});
    steps_.apply(Step::kEscapes, unescape);
    steps_.apply(Step::kWrapping, unwrap_prose);
  }

  [[nodiscard]] std::size_t choices() const { return choices_; }
  ModelText take() { return steps_.take(); }

 private:
  bool convert_whole() {
    const std::vector<Guess> guesses = guess_charsets(steps_.text());
    if (choices_ > 1 || guesses.size() == 1) return steps_.convert(guesses.front());
    choices_ = guesses.size();
    return steps_.convert(guesses.at(choice_));
  }

  bool convert(const std::vector<std::size_t>& starts) {
    const std::vector<Section> sections = guess_sections(steps_.text(), starts);
    if (sections.empty()) return convert_whole();
    if (sections.size() == 1) return steps_.convert(sections[0].guess);
    return steps_.apply(Step::kSections, [&](std::string_view in, SideWriter& side) {
      return from_sections(in, sections, side);
    });
  }

  void make_plain(const std::vector<std::size_t>& starts) {
    // Shifts are control characters, which would mislead the guess. But undoing them moves
    // `starts`.
    if (starts.empty()) steps_.apply(Step::kShifts, from_shifted);
    const bool converted = convert(starts);
    if (!starts.empty()) steps_.apply(Step::kShifts, from_shifted);
    steps_.apply(Step::kMark, drop_byte_order_mark);
    if (steps_.apply_with_literals(Step::kCuts, cut_binary) && !converted) convert_whole();
    steps_.apply(Step::kLineEnds, unify_line_ends);
  }

  StepList steps_;
  std::size_t choice_;
  std::size_t choices_ = 1;
};

std::string undo(std::uint32_t number, std::string text, SideReader& side,
                 std::string_view& literals, Transforms version) {
  if (version == Transforms::kVersion2 && number > static_cast<std::uint32_t>(Step::kIso2022Jp)) {
    throw_too_new_transform("text transform", number);
  }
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
    case Step::kQuotedPrintable:
      return restore_quoted_printable(std::move(text), side);
    case Step::kShifts:
      return restore_shifted(std::move(text), side);
    case Step::kSections:
      return restore_sections(text, side);
    case Step::kTar:
      return restore_tar(std::move(text), side, literals);
  }
  throw_too_new_transform("text transform", number);
}

}  // namespace

std::vector<ModelText> apply_steps(std::string_view bytes, Transforms version, std::size_t most) {
  std::vector<ModelText> results;
  if (version == Transforms::kVersion2) {
    for (const Guess& guess : guess_charsets(bytes)) {
      if (results.size() < most) results.push_back(apply_version_2(bytes, guess));
    }
    return results;
  }
  for (std::size_t choices = 1; results.size() < std::min(choices, most);) {
    Version3 steps(bytes, results.size());
    choices = steps.choices();
    results.push_back(steps.take());
  }
  return results;
}

ModelText apply_cuts_only(std::string_view bytes, Transforms version) {
  StepList steps(bytes, version);
  if (version == Transforms::kVersion3) take_out_tar(steps);
  steps.apply_with_literals(Step::kCuts, cut_binary);
  return steps.take();
}

std::string undo_steps(std::string text, SideReader& side, std::string_view literals,
                       Transforms version) {
  for (int count = 0;; ++count) {
    const std::uint32_t number = side.number(INT32_MAX);
    if (!SideReader(side).flag()) return text;
    if (count == kMostSteps) throw_damaged("a text has too many transforms");
    text = undo(number, std::move(text), side, literals, version);
    check_text_size(text);
  }
}

std::string undo_unwrapping_step(std::string text, SideReader side) {
  const bool is_first = static_cast<Step>(side.number(INT32_MAX)) == Step::kWrapping;
  return is_first ? restore_wrapping(std::move(text), side) : text;
}

}  // namespace driftzip
