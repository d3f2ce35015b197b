#include "codec/decode/decode.hpp"

#include <vector>

#include "codec/decode/steps.hpp"

namespace driftzip {

void decode(Runtime& runtime, std::span<Unpacker* const> unpackers) {
  for (;;) {
    // Bytes to blocks, with their CRCs checked. Stored and zstd blocks go straight to the sink. A
    // model block has its memory checked, its model loaded and its payload opened.
    std::vector<BlockDecoder*> blocks;
    std::vector<Unpacker*> waiting;
    for (Unpacker* const unpacker : unpackers) {
      unpacker->failure.attempt([&] {
        for (const std::size_t before = blocks.size();
             blocks.size() == before && unpacker->next_block();) {
          unpacker->or_lose_group([&] {
            if (!unpacker->needs_model()) return unpacker->release(unpacker->decode_plain_block());
            blocks.push_back(&unpacker->open_model_block());
            waiting.push_back(unpacker);
          });
        }
      });
    }
    if (blocks.empty()) return;

    // Row, mixing, coder and token, again and again, with repair where drift passed the margin.
    // Then tokens to bytes, through the inverse transforms, to the block's checksum.
    decode_tokens(runtime, blocks);

    // The checked bytes to the sink. A block that an inexact setup lost comes round again.
    for (Unpacker* const unpacker : waiting) {
      unpacker->failure.attempt([&] {
        if (unpacker->schedule_retry()) return;
        unpacker->or_lose_group([&] { unpacker->release(unpacker->close_model_block()); });
      });
    }
  }
}

}  // namespace driftzip
