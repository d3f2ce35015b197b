#include "codec/sharding.hpp"

#include <utility>

#include "codec/decode/decode.hpp"

namespace driftzip {

std::string Joiner::add(std::string_view archive, std::string_view original, bool last) {
  FrameParser parser;
  parser.feed(archive);
  std::optional<Block> block = parser.next();
  parser.finish();
  if (!block || block->size != original.size() || block->checksum != checksum32(original)) {
    throw_damaged("a worker returned another block");
  }
  block->first = std::exchange(first_, false);
  block->last = last;
  block->settings.independent = !(block->first && last);
  checksum_.add(original);
  block->frame_checksum = checksum_.value();

  const bool with_settings = block->uses_model() && !settings_;
  if (with_settings) settings_ = block->settings;
  if (block->uses_model() && settings_ != block->settings) {
    throw Error(ErrorCode::kWrongModel,
                "the workers differ in their model or weights; give them the same file, and "
                "choose --weights");
  }
  return write_block(*block, with_settings);
}

std::optional<Shard> Splitter::next() {
  std::optional<Block> block = input_.next();
  if (!block) return std::nullopt;
  if (block->first) settings_seen_ = false;
  Shard shard{write_block(*block, !settings_seen_)};
  if (!block->uses_model()) return shard;
  settings_seen_ = true;
  if (block->settings.independent || (block->first && block->last)) {
    block->first = block->last = true;
    shard.archive = write_block(*block, true);
  }
  return shard;
}

Assembler::Assembler(Options options)
    : runtime_(std::move(options)),
      unpacker_(runtime_, [this](std::string_view bytes) { output_ += bytes; }) {}

std::string Assembler::add(std::string_view block, std::optional<std::string> decoded) {
  unpacker_.supply(std::move(decoded));
  unpacker_.input().feed(block);
  decode(runtime_, std::array{&unpacker_});
  unpacker_.failure.rethrow();
  return std::exchange(output_, {});
}

}  // namespace driftzip
