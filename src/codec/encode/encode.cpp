#include "codec/encode/encode.hpp"

#include <vector>

#include "codec/encode/window_batches.hpp"

namespace driftzip {

void encode(Runtime& runtime, std::span<Packer* const> packers) {
  for (;;) {
    // Bytes to blocks, with checksums and the results of zstd and the context model. Where the
    // language model could do better, on a block or on spans of it: through the transforms, to
    // tokens.
    std::vector<BlockEncoder*> blocks;
    std::vector<Packer*> waiting;
    std::uint64_t held = 0;
    for (Packer* const packer : packers) {
      if (held > kContextBudget) break;  // The rest wait until these have ended their groups.
      packer->failure.attempt([&] {
        while (packer->next_block()) {
          if (BlockEncoder* const block = packer->try_models()) {
            held += packer->memory_in_use();
            blocks.push_back(block);
            return waiting.push_back(packer);
          }
          packer->write_block();
        }
      });
    }
    if (blocks.empty()) return;

    // Tokens to rows, mixed with clues, to coded streams.
    encode_tokens(runtime, blocks);

    // The smallest result, framed, to the sink.
    for (Packer* const packer : waiting) packer->failure.attempt([&] { packer->write_block(); });
  }
}

}  // namespace driftzip
