#include "text/transform.hpp"

#include "driftzip/error.hpp"
#include "text/stages.hpp"
#include "text/steps.hpp"

namespace driftzip {
namespace {

/// Steps are undone last to first, so each one's side information goes in front.
template <class Step>
void apply(ModelText& parts, const Step& step) {
  SideWriter side;
  parts.text = step(parts.text, side);
  side.append(parts.side);
  parts.side = std::move(side);
}

std::string skip(std::string_view text, SideWriter& side) {
  side.flag(false);
  return std::string(text);
}

}  // namespace

void check_text_size(std::string_view text) {
  if (text.size() > kMaxTextBytes) throw_damaged("a block's text is too long");
}

void throw_too_new_transform(std::string_view what, std::uint32_t number) {
  throw Error(ErrorCode::kTooNew, "the archive uses " + std::string(what) + " " +
                                      std::to_string(number) +
                                      ", which is too new for this driftzip; upgrade driftzip");
}

void ModelText::drop_bytes(const std::bitset<256>& unwanted) {
  apply(*this, [&](std::string_view in, SideWriter& out) { return cut_bytes(in, out, unwanted); });
}

ModelText to_model_text(std::string_view bytes, bool normalise, Transforms version) {
  if (version == Transforms::kVersion2) {
    return normalise ? apply_steps(bytes, guess_charsets(bytes).front()) : apply_cuts_only(bytes);
  }
  ModelText parts{.text = std::string(bytes)};
  apply(parts, normalise ? from_utf16 : skip);
  apply(parts, normalise ? drop_byte_order_mark : skip);
  apply(parts,
        [&](std::string_view in, SideWriter& out) { return cut_binary(in, out, parts.literals); });
  apply(parts, normalise ? from_windows_1252 : skip);
  apply(parts, normalise ? unify_line_ends : skip);
  apply(parts, normalise ? unwrap : skip);
  return parts;
}

std::vector<ModelText> model_text_candidates(std::string_view bytes, bool normalise) {
  if (!normalise) return {apply_cuts_only(bytes)};
  std::vector<ModelText> candidates;
  for (const Guess& guess : guess_charsets(bytes)) candidates.push_back(apply_steps(bytes, guess));
  return candidates;
}

std::string with_line_breaks(const ModelText& parts, Transforms version) {
  const std::string stream = parts.side.finish();
  SideReader side(stream);
  return version == Transforms::kVersion1 ? restore_wrapping(parts.text, side)
                                          : undo_unwrapping_step(parts.text, side);
}

std::string from_model_text(std::string text, SideReader side, std::string_view literals,
                            Transforms version) {
  std::string_view no_literals;
  text = restore_cuts(text, side, no_literals);
  if (version == Transforms::kVersion2) return undo_steps(std::move(text), side, literals);
  text = restore_wrapping(std::move(text), side);
  text = restore_line_ends(std::move(text), side);
  text = restore_windows_1252(std::move(text), side);
  text = restore_cuts(text, side, literals);
  text = restore_byte_order_mark(std::move(text), side);
  return restore_utf16(std::move(text), side);
}

}  // namespace driftzip
