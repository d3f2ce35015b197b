#include "codec/decode/unpacker.hpp"

#include "codec/decode/memory_limit.hpp"
#include "format/bare.hpp"

namespace driftzip {

Unpacker::Unpacker(Runtime& runtime, Stream::Sink sink)
    : runtime_(runtime),
      sink_(std::move(sink)),
      input_(runtime.options().bare, runtime.options().base64) {}

BlockDecoder* Unpacker::resume() {
  if (decoder_) {
    release(decoder_->take_bytes());
    if (!block_.last && !block_.settings.independent) memory_->remember(decoder_->tokens());
    decoder_.reset();
  }
  while (std::optional<Block> block = input_.next()) {
    block_ = std::move(*block);
    if (block_.first) {
      checksum_ = {};
      recent_ = {};
      memory_.reset();
    }
    check_room(block_.size);
    if (block_.uses_model() && !supplied_) {
      start_model_block();
      return decoder_.get();
    }
    release(decode_plain_block());
    runtime_.advance(static_cast<double>(block_.payload.size()));
  }
  return nullptr;
}

void Unpacker::start_model_block() {
  const bool bare = runtime_.options().bare;
  if (bare) {
    if (!runtime_.has_model()) {
      throw Error(ErrorCode::kWrongModel, "wrong model: the message needs one; give its --model");
    }
    block_.settings = runtime_.chosen_settings();
    block_.mixed = runtime_.options().mix;
  }
  const OpenPayload payload = open_payload(block_, bare);
  const BlockShape shape{block_.settings, payload.tokens, payload.parts.streams.size()};
  check_memory(runtime_.options(), shape);
  LoadedModel model = bare ? runtime_.chosen_model() : runtime_.model_for(block_.settings);
  // Only now is the size known of a model that had to be downloaded.
  const std::uint64_t room = check_memory(runtime_.options(), shape);
  if (!memory_) {
    memory_ = std::make_unique<Memory>(runtime_.first_memory(*model.model, block_.settings));
  }
  decoder_ = std::make_unique<BlockDecoder>(runtime_, std::move(model), *memory_, block_, room);
}

std::string Unpacker::decode_plain_block() {
  const bool bare = runtime_.options().bare;
  std::string bytes =
      supplied_ ? std::move(*supplied_)
      : block_.kind == Block::Kind::kStored
          ? block_.payload
          : zstd_unpack(block_.payload, bare ? kMaxBlockBytes : block_.size, recent_.view());
  supplied_.reset();
  const std::uint32_t checksum = checksum32(bytes) & (bare ? kBareChecksumMask : UINT32_MAX);
  if (checksum != block_.checksum || (!bare && bytes.size() != block_.size)) {
    throw_damaged("a block fails its checksum");
  }
  return bytes;
}

void Unpacker::check_room(std::uint64_t bytes) const {
  const std::uint64_t limit = runtime_.options().max_output;
  if (bytes <= limit - released_) return;
  throw Error(ErrorCode::kLimit, "the output would pass the limit of " + std::to_string(limit) +
                                     " bytes; raise --max-output if you trust the archive");
}

void Unpacker::release(const std::string& bytes) {
  check_room(bytes.size());
  checksum_.add(bytes);
  if (block_.last && !block_.first && checksum_.value() != block_.frame_checksum) {
    throw_damaged("blocks are missing or out of order");
  }
  released_ += bytes.size();
  // A block's own checksum says nothing of its place, so a middle block waits for the frame's.
  if (block_.first || block_.last) sound_ = released_;
  recent_.add(bytes);
  sink_(bytes);
}

}  // namespace driftzip
