#include "format/payload.hpp"

#include <algorithm>
#include <bit>
#include <cassert>

#include "cm/context_model.hpp"
#include "format/block_header.hpp"
#include "format/legacy/bare.hpp"
#include "format/varint.hpp"
#include "format/zstd_codec.hpp"
#include "text/stages.hpp"

namespace driftzip {
namespace {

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

/// The literals as they are stored: as they are, by zstd, or by a context model of their own.
std::string pack_literals(const std::string& literals, const FormatRules& rules, SideWriter& side) {
  side.number(literals.size());
  if (literals.empty()) return {};
  std::string best = zstd_pack(literals);
  bool by_context = false;
  // The context model is slow, and cannot shrink what is compressed already.
  if (rules.has_context_model && (literals.size() <= 4096 || best.size() < literals.size())) {
    std::string coded = cm::encode(cm::ContextModel(cm::Strength::kFast).analyse(literals));
    by_context = coded.size() < best.size();
    if (by_context) best = std::move(coded);
  }
  if (best.size() >= literals.size()) best = literals;
  side.number(literals.size() - best.size());
  if (rules.has_context_model && best.size() < literals.size()) side.flag(by_context);
  return best;
}

std::string read_literals(const FormatRules& rules, Literals wanted, SideReader& side, Reader& in) {
  const std::size_t size = side.number(kMaxTextBytes);
  if (size == 0) return {};
  const std::size_t saved = side.number(size);
  const bool by_context = rules.has_context_model && saved > 0 && side.flag();
  const std::string_view stored = in.bytes(size - saved);
  if (wanted == Literals::kSkip || in.exhausted()) return {};
  if (by_context) return cm::ContextModel(cm::Strength::kFast).decode(stored, size);
  return saved == 0 ? std::string(stored) : zstd_unpack(stored, size);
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
  std::string body = pack_literals(parts.literals, block.rules(), side);
  side.append(rest);
  for (const std::string& stream : parts.streams) body += stream;

  const std::string side_bytes = side.finish();
  block.kind = side_bytes.empty() ? Block::Kind::kModel : Block::Kind::kModelWithSide;
  block.payload = side_bytes.empty() ? body : varint(side_bytes.size()) + side_bytes + body;
}

OpenPayload open_payload(const Block& block, Literals literals) {
  assert(block.is_model_block());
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

  open.parts.literals = read_literals(block.rules(), literals, side, in);
  for (const std::size_t size : sizes) open.parts.streams.emplace_back(in.bytes(size));
  open.parts.streams.emplace_back(in.rest());
  if (in.exhausted()) throw_damaged("a block's parts are larger than the block");
  return open;
}

}  // namespace driftzip
