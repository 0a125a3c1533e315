#include "gc/audit/memory_reader.h"

#include <sys/uio.h>

#include <cstring>

namespace ftgc::detail {

const MemoryReader::Page& MemoryReader::page(std::uintptr_t number) {
  Page& page = pages_[number % pages_.size()];
  if (page.number == number) return page;
  const iovec copy{page.words.data(), kPageBytes};
  const iovec source{reinterpret_cast<void*>(number * kPageBytes), kPageBytes};
  page.number = number;
  page.is_readable =
      process_vm_readv(thread_, &copy, 1, &source, 1, 0) == static_cast<ssize_t>(kPageBytes);
  return page;
}

bool MemoryReader::read(std::uintptr_t address, void* copy, std::size_t bytes) {
  for (auto* next = static_cast<char*>(copy); bytes != 0;) {
    const Page& source = page(address / kPageBytes);
    if (!source.is_readable) return false;
    const std::size_t offset = address % kPageBytes;
    const std::size_t part = std::min(bytes, kPageBytes - offset);
    std::memcpy(next, reinterpret_cast<const char*>(source.words.data()) + offset, part);
    next += part;
    address += part;
    bytes -= part;
  }
  return true;
}

}  // namespace ftgc::detail
