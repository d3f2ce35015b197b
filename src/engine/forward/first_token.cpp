#include "engine/forward/first_token.hpp"

#include <algorithm>

namespace driftzip {

FirstToken::FirstToken(const ModelWeights& model, std::size_t token, int threads)
    : architecture_(model.architecture), token_(token), pass_(model, threads) {
  pass_.append(token);
}

void FirstToken::store(const KvCache& cache, int slot) const {
  const std::size_t size = architecture_.head_size;
  const std::vector<float> cosines(size, 1);
  const std::vector<float> sines(size, 0);
  for (std::size_t layer = 0; layer < architecture_.layers; ++layer) {
    const ReferencePass::Cell& cell = pass_.cell(layer, 0);
    for (std::size_t head = 0; head < architecture_.kv_heads; ++head) {
      store_in_cell(cache.tile(slot, 0, layer, head), 0, size, &cell.keys[head * size],
                    &cell.values[head * size], {cosines.data(), sines.data()});
    }
  }
  std::ranges::copy(pass_.state(), cache.state(slot, 0));
}

}  // namespace driftzip
