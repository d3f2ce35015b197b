#include "text/stages.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

}  // namespace

std::string drop_byte_order_mark(std::string_view bytes, SideWriter& side) {
  const bool marked = bytes.starts_with(kByteOrderMark);
  side.flag(marked);
  return std::string(bytes.substr(marked ? kByteOrderMark.size() : 0));
}

std::string restore_byte_order_mark(std::string text, SideReader& side) {
  if (side.flag()) text.insert(0, kByteOrderMark);
  return text;
}

}  // namespace driftzip
