#include "format/payload.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "format/block_header.hpp"
#include "format/legacy/bare.hpp"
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

/// The header holds the count of tokens, less one, modulo this.
std::uint32_t token_modulus(const Block& block) {
  return block.rules().has_frame ? 1U << count_width(block.size) : legacy::kBareTokenModulus;
}

/// Writes what the framing's header has no room for, and leaves the rest in the block.
void write_counts(const PayloadParts& parts, Block& block, SideWriter& side) {
  const FormatRules& rules = block.rules();
  assert(parts.tokens <= block.most_tokens() && (rules.gate_is_usual_up_to || !parts.gate));
  block.tokens = (parts.tokens - 1) % token_modulus(block) + 1;
  block.mixed = parts.mixed;
  if (rules.side_stream_completes_tokens) side.number((parts.tokens - 1) / token_modulus(block));
  if (!rules.gate_is_usual_up_to) return;
  side.flag(!parts.mixed);
  side.flag(parts.gate != usual_gate(block.settings));
}

void read_counts(const Block& block, SideReader& side, PayloadParts& parts) {
  const FormatRules& rules = block.rules();
  parts.tokens = block.tokens;
  parts.mixed = block.mixed;
  if (rules.side_stream_completes_tokens) {
    parts.tokens += token_modulus(block) * side.number(kMaxBlockTokens / token_modulus(block));
  }
  if (parts.tokens > block.most_tokens())
    throw_damaged("a block has more tokens than its size allows");
  if (!rules.gate_is_usual_up_to) return;
  parts.mixed = !side.flag();
  parts.gate = side.flag() != usual_gate(block.settings);
}

}  // namespace

bool usual_gate(const Settings& settings) {
  const std::optional<double>& widest = settings.rules().gate_is_usual_up_to;
  return widest && settings.coder.kind == Coder::kRace && settings.coder.margin <= *widest;
}

void pack_payload(const PayloadParts& parts, const SideWriter& rest, Block& block) {
  SideWriter side;
  write_counts(parts, block, side);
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
  Reader in(block.payload);
  const std::size_t side_size = block.kind == Block::Kind::kModelWithSide ? read_varint(in) : 0;
  OpenPayload open{.rest = SideReader(in.bytes(side_size))};
  SideReader& side = open.rest;
  read_counts(block, side, open.parts);
  open.parts.salt = side.number(kSalts - 1);
  std::vector<std::size_t> sizes(
      side.number(std::min<std::size_t>(kMaxLanes, open.parts.tokens) - 1));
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
