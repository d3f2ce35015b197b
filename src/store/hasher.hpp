#pragma once

#include <array>
#include <memory>
#include <string_view>

namespace driftzip {

/// SHA-256, of bytes that arrive in pieces. The web page has an implementation of its own.
class Hasher {
 public:
  using Digest = std::array<unsigned char, 32>;

  Hasher();
  ~Hasher();

  void add(std::string_view bytes);
  Digest finish();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace driftzip
