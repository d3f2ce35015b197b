#include "codec/encode/encode.hpp"

#include <vector>

#include "codec/encode/window_batches.hpp"

namespace driftzip {

void encode(Runtime& runtime, std::span<Packer* const> packers) {
  for (;;) {
    // Bytes to blocks, with checksums and zstd's result. Where the model could do better: through
    // the transforms, to tokens.
    std::vector<BlockEncoder*> blocks;
    std::vector<Packer*> waiting;
    for (Packer* const packer : packers) {
      packer->failure.attempt([&] {
        while (packer->next_block()) {
          if (BlockEncoder* const block = packer->tokenize_block()) {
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

    // The smaller of the two results, framed, to the sink.
    for (Packer* const packer : waiting) packer->failure.attempt([&] { packer->write_block(); });
  }
}

}  // namespace driftzip
