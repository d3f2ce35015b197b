#include "format/payload.hpp"

#include <algorithm>
#include <bit>

#include "format/bare.hpp"
#include "format/zstd_codec.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

std::string varint(std::size_t value) {
  std::string bytes;
  for (; value >= 0x80; value >>= 7) bytes.push_back(static_cast<char>(value | 0x80));
  return bytes += static_cast<char>(value);
}

std::size_t read_varint(Reader& in) {
  std::size_t value = 0;
  for (int shift = 0; shift < 21; shift += 7) {
    const bool more = in.flag();
    value |= std::size_t{in.bits(7)} << shift;
    if (!more) return value;
  }
  throw_damaged("its side stream is too long");
}

}  // namespace

void pack_payload(const PayloadParts& parts, const SideWriter& rest, Block& block) {
  const bool bare = block.settings.framing == Framing::kBare;
  SideWriter side;
  if (bare) side.number((block.tokens - 1) / kBareTokenModulus);
  side.number(parts.salt);
  side.number(parts.streams.size() - 1);
  if (parts.streams.size() > 1) {
    const auto width = static_cast<int>(
        std::bit_width(std::ranges::max(parts.streams, {}, &std::string::size).size()));
    side.bits(width, 5);
    for (std::size_t i = 0; i + 1 < parts.streams.size(); ++i) {
      side.bits(parts.streams[i].size(), width);
    }
  }
  std::string body = parts.literals;
  side.number(body.size());
  if (!body.empty()) {
    if (std::string packed = zstd_pack(body); packed.size() < body.size()) body = packed;
    side.number(parts.literals.size() - body.size());
  }
  side.append(rest);
  for (const std::string& stream : parts.streams) body += stream;

  const std::string side_bytes = side.finish();
  block.kind = side_bytes.empty() ? Block::Kind::kModel : Block::Kind::kModelWithSide;
  block.payload = side_bytes.empty() ? body : varint(side_bytes.size()) + side_bytes + body;
}

OpenPayload open_payload(const Block& block) {
  const bool bare = block.settings.framing == Framing::kBare;
  Reader in(block.payload);
  const std::size_t side_size = block.kind == Block::Kind::kModelWithSide ? read_varint(in) : 0;
  OpenPayload open{.tokens = block.tokens, .rest = SideReader(in.bytes(side_size))};
  SideReader& side = open.rest;
  if (bare) open.tokens += kBareTokenModulus * side.number(kMaxBlockBytes / kBareTokenModulus - 1);
  open.parts.salt = side.number(kSalts - 1);
  std::vector<std::size_t> sizes(side.number(std::min<std::size_t>(kMaxLanes, open.tokens) - 1));
  const int width = sizes.empty() ? 0 : static_cast<int>(side.bits(5));
  for (std::size_t& size : sizes) size = side.bits(width);

  if (const std::size_t size = side.number(kMaxTextBytes); size > 0) {
    const std::size_t saved = side.number(size);
    const std::string_view stored = in.bytes(size - saved);
    open.parts.literals = saved == 0 ? std::string(stored) : zstd_unpack(stored, size);
  }
  for (const std::size_t size : sizes) open.parts.streams.emplace_back(in.bytes(size));
  open.parts.streams.emplace_back(in.rest());
  if (in.exhausted()) throw_damaged("a block's parts are larger than the block");
  return open;
}

}  // namespace driftzip
