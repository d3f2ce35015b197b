#include "text/transform.hpp"

#include "driftzip/error.hpp"
#include "text/legacy/version_1.hpp"
#include "text/stages.hpp"
#include "text/steps.hpp"

namespace driftzip {

void check_text_size(std::string_view text) {
  if (text.size() > kMaxTextBytes) throw_damaged("a block's text is too long");
}

void throw_too_new_transform(std::string_view what, std::uint32_t number) {
  throw Error(ErrorCode::kTooNew, "the archive uses " + std::string(what) + " " +
                                      std::to_string(number) +
                                      ", which is too new for this driftzip; upgrade driftzip");
}

void ModelText::drop_bytes(const std::bitset<256>& unwanted) {
  apply([&](std::string_view in, SideWriter& out) { return cut_bytes(in, out, unwanted); });
}

ModelText to_model_text(std::string_view bytes, bool normalise, Transforms version) {
  if (version == Transforms::kVersion1) return apply_version_1(bytes, normalise);
  return normalise ? std::move(apply_steps(bytes, version, 1).front())
                   : apply_cuts_only(bytes, version);
}

std::vector<ModelText> model_text_candidates(std::string_view bytes, bool normalise,
                                             Transforms version) {
  if (!normalise || version == Transforms::kVersion1) {
    return {to_model_text(bytes, normalise, version)};
  }
  return apply_steps(bytes, version, SIZE_MAX);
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
  return version == Transforms::kVersion1 ? undo_version_1(std::move(text), side, literals)
                                          : undo_steps(std::move(text), side, literals, version);
}

}  // namespace driftzip
