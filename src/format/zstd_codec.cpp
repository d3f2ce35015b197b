#include "format/zstd_codec.hpp"

#include <zstd.h>

#include <memory>
#include <new>

#include "coders/side_stream.hpp"

namespace driftzip {
namespace {

constexpr std::string_view kZstdMagic = "\x28\xB5\x2F\xFD";

std::string pack_at(int level, std::string_view bytes, std::string_view prefix) {
  const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                     ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, level);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_contentSizeFlag, 0);
  ZSTD_CCtx_refPrefix(context.get(), prefix.data(), prefix.size());
  std::string packed(ZSTD_compressBound(bytes.size()), '\0');
  const std::size_t size =
      ZSTD_compress2(context.get(), packed.data(), packed.size(), bytes.data(), bytes.size());
  if (ZSTD_isError(size) != 0) throw std::bad_alloc();  // With room enough, nothing else can fail.
  return packed.substr(kZstdMagic.size(), size - kZstdMagic.size());
}

}  // namespace

std::string zstd_pack(std::string_view bytes, std::string_view prefix) {
  // The thorough level is a hundred times slower, and wasted on what is compressed already.
  std::string quick = pack_at(3, bytes, prefix);
  return bytes.size() > 4096 && quick.size() >= bytes.size() ? quick : pack_at(19, bytes, prefix);
}

std::string zstd_pack_quickly(std::string_view bytes, std::string_view prefix) {
  return pack_at(3, bytes, prefix);
}

std::string zstd_pack_flushed(std::string_view bytes, std::string_view prefix) {
  // The thorough level indexes its whole prefix anew for each block, so it gets only the end.
  const std::size_t near = std::max<std::size_t>(4096, 8 * bytes.size());
  if (prefix.size() <= near) return zstd_pack(bytes, prefix);
  return std::min(zstd_pack(bytes, prefix.substr(prefix.size() - near)), pack_at(3, bytes, prefix),
                  [](const std::string& a, const std::string& b) { return a.size() < b.size(); });
}

std::string zstd_unpack(std::string_view packed, std::size_t limit, std::string_view prefix) {
  const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                     ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_DCtx_refPrefix(context.get(), prefix.data(), prefix.size());
  const std::string frame = std::string(kZstdMagic).append(packed);
  std::string bytes(limit, '\0');
  const std::size_t size =
      ZSTD_decompressDCtx(context.get(), bytes.data(), bytes.size(), frame.data(), frame.size());
  if (ZSTD_isError(size) != 0) throw_damaged("its zstd data does not decode");
  bytes.resize(size);
  return bytes;
}

}  // namespace driftzip
