#include "text/transform.hpp"

#include "text/stages.hpp"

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

void ModelText::drop_bytes(const std::bitset<256>& unwanted) {
  apply(*this, [&](std::string_view in, SideWriter& out) { return cut_bytes(in, out, unwanted); });
}

ModelText to_model_text(std::string_view bytes, bool normalise) {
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

std::string from_model_text(std::string text, SideReader side, std::string_view literals) {
  text = restore_cuts(text, side, {});
  text = restore_wrapping(std::move(text), side);
  text = restore_line_ends(std::move(text), side);
  text = restore_windows_1252(std::move(text), side);
  text = restore_cuts(text, side, literals);
  text = restore_byte_order_mark(std::move(text), side);
  return restore_utf16(std::move(text), side);
}

}  // namespace driftzip
