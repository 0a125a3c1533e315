#include "tests/hazards/allocation/failure.h"

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdlib>
#include <new>

#include "alloc/test_hooks.h"

namespace ftgc::test {
namespace {

// Relaxed throughout, so that allocating orders nothing and hides no race.
std::atomic<bool> armed;
std::atomic<bool> keeps_failing;
std::atomic<long> successes_left;

bool must_fail() {
  if (!armed.load(std::memory_order_relaxed)) return false;
  const long left = successes_left.fetch_sub(1, std::memory_order_relaxed);
  return left == 0 || (left < 0 && keeps_failing.load(std::memory_order_relaxed));
}

void* try_allocate(std::size_t size, std::align_val_t alignment = {}) noexcept {
  void* memory = nullptr;
  const auto boundary = std::max(static_cast<std::size_t>(alignment), alignof(std::max_align_t));
  return must_fail() || posix_memalign(&memory, boundary, size) != 0 ? nullptr : memory;
}

void* allocate(std::size_t size, std::align_val_t alignment = {}) {
  void* memory = try_allocate(size, alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

AllocationFailure::AllocationFailure(long first, bool lasting) {
#ifdef FTGC_TEST_HOOKS
  detail::block_failure_hook.store(&must_fail);
#endif
  keeps_failing = lasting;
  successes_left = first;
  armed = true;
}

AllocationFailure::~AllocationFailure() { armed = false; }

bool AllocationFailure::struck() { return successes_left < 0; }

}  // namespace ftgc::test

// Every form, since a sanitizer would supply any that is left out, with an allocator of its own.
using ftgc::test::allocate;
using ftgc::test::try_allocate;
using std::align_val_t;
using std::nothrow_t;
using std::size_t;

void* operator new(size_t size) { return allocate(size); }
void* operator new[](size_t size) { return allocate(size); }
void* operator new(size_t size, align_val_t align) { return allocate(size, align); }
void* operator new[](size_t size, align_val_t align) { return allocate(size, align); }
void* operator new(size_t size, const nothrow_t&) noexcept { return try_allocate(size); }
void* operator new[](size_t size, const nothrow_t&) noexcept { return try_allocate(size); }
void* operator new(size_t size, align_val_t align, const nothrow_t&) noexcept {
  return try_allocate(size, align);
}
void* operator new[](size_t size, align_val_t align, const nothrow_t&) noexcept {
  return try_allocate(size, align);
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }
void operator delete[](void* memory, size_t) noexcept { std::free(memory); }
void operator delete(void* memory, align_val_t) noexcept { std::free(memory); }
void operator delete[](void* memory, align_val_t) noexcept { std::free(memory); }
void operator delete(void* memory, size_t, align_val_t) noexcept { std::free(memory); }
void operator delete[](void* memory, size_t, align_val_t) noexcept { std::free(memory); }
