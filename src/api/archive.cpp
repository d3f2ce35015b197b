#include "driftzip/archive.hpp"

#include <algorithm>
#include <utility>

#include "codec/choices.hpp"
#include "codec/decode/block_picker.hpp"
#include "codec/option_checks.hpp"
#include "format/archive_reader.hpp"
#include "format/block_writer.hpp"
#include "format/payload.hpp"
#include "format/read_blocks.hpp"
#include "format/routed_block.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

ArchiveReader reader_for(const Options& options) {
  if (options.message) {
    throw Error(ErrorCode::kInvalidOption, "a message has no blocks to list; decompress it");
  }
  return {options.bare ? Framing::kBare : kNewestFraming, options.base64};
}

BlockInfo::Kind kind_of(const Block& block) {
  switch (block.kind) {
    case Block::Kind::kStored:
      return BlockInfo::Kind::kStored;
    case Block::Kind::kZstd:
      return BlockInfo::Kind::kZstd;
    case Block::Kind::kContext:
      return BlockInfo::Kind::kContextModel;
    case Block::Kind::kRouted:
      return BlockInfo::Kind::kRouted;
    case Block::Kind::kModel:
    case Block::Kind::kModelWithSide:
      break;
  }
  return BlockInfo::Kind::kLanguageModel;
}

ModelSettings model_settings_of(const Settings& settings) {
  return {.model = describe(settings.model),
          .coder = settings.coder.kind,
          .margin = settings.coder.margin,
          .weights = settings.native_weights ? Weights::kNative : Weights::kFloat,
          .window = settings.window,
          .overlap = settings.window * settings.overlap / 16,
          .primed = settings.prime.has_value()};
}

void add_to(Listing& listing, const Block& block) {
  listing.format = std::max(listing.format, static_cast<int>(block.rules().version));
  listing.original_bytes += block.size;
  listing.payload_bytes += block.payload.size();
  listing.frames += block.first;
  listing.groups += block.place.opens_group;
  ++listing.blocks;
  listing.context_model_blocks += kind_of(block) == BlockInfo::Kind::kContextModel;
  listing.routed_blocks += kind_of(block) == BlockInfo::Kind::kRouted;
  listing.primed = listing.primed || block.context.prime || block.settings.prime;
  if (!block.uses_model()) return;
  ++listing.model_blocks;
  const PayloadParts parts =
      open_payload(block.uses_context() ? open_routed(block).span_block : block, Literals::kSkip)
          .parts;
  listing.gated_blocks += parts.gate;
  listing.tokens += parts.tokens;
  listing.lanes = std::max<std::uint64_t>(listing.lanes, parts.streams.size());
  listing.mixed = listing.mixed || parts.mixed;
  if (!listing.settings) listing.settings = model_settings_of(block.settings);
}

}  // namespace

inline namespace abi3 {

std::uint64_t max_block_size() { return kMaxBlockBytes; }

std::uint64_t group_size(const Options& options) { return group_bytes(checked(options)); }

std::string_view name_of(Coder coder) { return coder_name(coder); }

Listing list_archive(const ByteSource& archive, const Options& options) {
  if (options.bare) {
    throw Error(ErrorCode::kInvalidOption, "a bare message has no header to list; decompress it");
  }
  ArchiveReader reader = reader_for(options);
  Listing listing;
  read_blocks(archive, reader, [&](const Block& block) {
    add_to(listing, block);
    return true;
  });
  return listing;
}

std::uint64_t bytes_to_decode(const ByteSource& archive, Range range, const Options& options) try {
  ArchiveReader reader(options.base64);
  reader.salvage();
  BlockPicker picker(range, true);
  if (picker.satisfied()) return 0;
  std::uint64_t total = 0;
  read_blocks(archive, reader, [&](Block block) {
    picker.add(std::move(block), reader.take_damage());
    while (const auto picked = picker.next()) total += picked->block.payload.size();
    return !picker.satisfied();
  });
  return total;
} catch (const Error& error) {
  if (error.code() == ErrorCode::kCancelled) throw;
  return 0;
}

bool is_only_trailing_data(const Error& error) { return is_trailing_data(error); }

struct Scanner::State {
  explicit State(const Options& options) : reader(reader_for(options)) {}

  ArchiveReader reader;
  std::optional<Block> last;
};

Scanner::Scanner(const Options& options) : state_(std::make_unique<State>(options)) {}
Scanner::~Scanner() = default;
Scanner::Scanner(Scanner&& other) noexcept = default;
Scanner& Scanner::operator=(Scanner&& other) noexcept = default;

void Scanner::skip_damage() { state_->reader.salvage(); }
void Scanner::feed(std::string_view bytes) { state_->reader.feed(bytes); }
void Scanner::close() { state_->reader.close(); }

std::optional<BlockInfo> Scanner::next() {
  std::optional<Block> found = state_->reader.next();
  if (!found) return std::nullopt;
  const Block& block = state_->last.emplace(std::move(*found));
  return BlockInfo{.kind = kind_of(block),
                   .format = static_cast<int>(block.rules().version),
                   .position = block.place.position,
                   .original_bytes = block.size,
                   .payload_bytes = block.payload.size(),
                   .opens_frame = block.first,
                   .opens_group = block.place.opens_group,
                   .ends_frame = block.last};
}

std::optional<Error> Scanner::take_damage() {
  const std::optional<Damage> damage = state_->reader.take_damage();
  return damage ? std::optional(damage->cause) : std::nullopt;
}

std::optional<std::uint64_t> Scanner::offset() const { return state_->reader.offset(); }
bool Scanner::at_frame_end() const { return state_->reader.at_frame_end(); }

std::string Scanner::frame_ending() const {
  const std::optional<Block>& last = state_->last;
  if (!last || last->last || !last->rules().has_groups) return {};
  BlockWriter writer(last->settings.framing, last->next_place());
  return writer.write(writer.begin({}, true, false));
}

}  // namespace abi3
}  // namespace driftzip
