#include "codec/decode/decode.hpp"

#include <vector>

#include "codec/decode/steps.hpp"

namespace driftzip {

void decode(Runtime& runtime, std::span<Unpacker* const> unpackers) {
  for (;;) {
    // Bytes to blocks, with their CRCs checked. Those that need no language model go straight to
    // the sink. Any other has its memory checked, its model loaded and its payload opened.
    std::vector<BlockDecoder*> blocks;
    std::vector<Unpacker*> waiting;
    std::uint64_t held = 0;
    for (Unpacker* const unpacker : unpackers) {
      if (held > kContextBudget) break;  // The rest wait until these have ended their groups.
      unpacker->failure.attempt([&] {
        for (const std::size_t before = blocks.size();
             blocks.size() == before && unpacker->next_block();) {
          unpacker->skip_group_on_error([&] {
            if (!unpacker->needs_model()) return unpacker->release(unpacker->decode_plain_block());
            blocks.push_back(&unpacker->open_model_block());
            waiting.push_back(unpacker);
            held += unpacker->memory_in_use();
          });
        }
      });
    }
    if (blocks.empty()) return;

    // Row, mixing, coder and token, again and again, with repair where drift passed the margin.
    // Then tokens to bytes, through the inverse transforms, to the block's checksum.
    decode_tokens(runtime, blocks);

    // A routed block's spans through the context model. The checked bytes to the sink. A block that
    // an inexact setup lost comes round again.
    for (Unpacker* const unpacker : waiting) {
      unpacker->failure.attempt([&] {
        if (unpacker->schedule_retry()) return;
        unpacker->skip_group_on_error([&] { unpacker->release(unpacker->close_model_block()); });
      });
    }
  }
}

}  // namespace driftzip
