#include "codec/sharding.hpp"

#include <utility>

namespace driftzip {

inline namespace abi3 {

Joiner::Joiner() : impl_(std::make_unique<Impl>()) {}
Joiner::~Joiner() = default;
Joiner::Joiner(Joiner&& other) noexcept = default;
Joiner& Joiner::operator=(Joiner&& other) noexcept = default;

std::string Joiner::add(std::string_view archive, std::string_view original, bool last) {
  return impl_->add(archive, original, last);
}

Splitter::Splitter(std::uint64_t done) : impl_(std::make_unique<Impl>(done)) {}
Splitter::~Splitter() = default;
Splitter::Splitter(Splitter&& other) noexcept = default;
Splitter& Splitter::operator=(Splitter&& other) noexcept = default;

void Splitter::feed(std::string_view bytes) { impl_->input().feed(bytes); }
void Splitter::close() { impl_->input().close(); }
std::optional<Shard> Splitter::next() { return impl_->next(); }

Assembler::Assembler(Options options, std::uint64_t done)
    : impl_(std::make_unique<Impl>(std::move(options), done)) {}
Assembler::~Assembler() = default;
Assembler::Assembler(Assembler&& other) noexcept = default;
Assembler& Assembler::operator=(Assembler&& other) noexcept = default;

std::string Assembler::add(std::string_view blocks, std::optional<std::string> decoded) {
  return impl_->add(blocks, std::move(decoded));
}

}  // namespace abi3
}  // namespace driftzip
