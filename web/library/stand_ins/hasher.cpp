// SHA-256 from the copy in llama.cpp's source, since a browser's own cannot be waited for.
#include "store/hasher.hpp"

extern "C" {
#include <sha256/sha256.h>
}

namespace driftzip {

struct Hasher::State : sha256_t {};

Hasher::Hasher() : state_(std::make_unique<State>()) { sha256_init(state_.get()); }

Hasher::~Hasher() = default;

void Hasher::add(std::string_view bytes) {
  sha256_update(state_.get(), reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

Hasher::Digest Hasher::finish() {
  Digest digest{};
  sha256_final(state_.get(), digest.data());
  return digest;
}

}  // namespace driftzip
