#pragma once

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS  // threads register themselves, in Attach
#include <gc/gc.h>
#include <gc/gc_allocator.h>
#include <gc/gc_mark.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <string_view>
#include <vector>

#include "workloads/objects.h"
#include "workloads/system.h"

namespace ftgc::bench {

// The Boehm-Demers-Weiser collector, with its default settings and a marker for each core.
struct Boehm {
  struct Session {
    Session() {
      GC_INIT();
      GC_allow_register_threads();  // also starts the markers
    }
  };

  static constexpr workloads::CensusError kCensusError{.objects = 2000, .garbage_kept = 0.05};

  struct Object {};
  template <auto... Members>
  struct Edges {};
  template <class T>
  using Edge = T*;
  template <class T>
  using Handle = T*;
  template <class T>
  using Handles = std::vector<T*, traceable_allocator<T*>>;

  // Boehm does not scan what malloc returns, so the pointer lives in memory that it does scan.
  template <class T>
  class Root {
   public:
    Root& operator=(T* target) {
      cell_.front() = target;
      return *this;
    }
    operator T*() const { return cell_.front(); }
    T* operator->() const { return cell_.front(); }

   private:
    Handles<T> cell_ = Handles<T>(1);
  };

  struct Array {
    std::span<Array*> edges() { return {reinterpret_cast<Array**>(this + 1), size}; }
    std::size_t size;
  };

  // Boehm takes a tagged address for a pointer into the object.
  class Value {
   public:
    Value() = default;
    Value(const void* object, std::uint64_t tag)
        : bits_(reinterpret_cast<std::uintptr_t>(object) | tag) {}
    static Value immediate(std::uint64_t bits) { return {nullptr, bits}; }

    [[nodiscard]] std::uint64_t bits() const { return bits_; }
    template <class T>
    [[nodiscard]] T* get() const {
      return reinterpret_cast<T*>(bits_ & ~std::uint64_t{workloads::kTagMask});
    }

   private:
    std::uint64_t bits_ = 0;
  };
  using ValueEdge = Value;

  // It has the size of ftgc::Vector, and grows by the same steps.
  template <class Entry>
  class Table {
   public:
    void push_back(Entry entry) {
      if (size_ == capacity_) {
        capacity_ = std::max(4U, 2 * capacity_);
        auto* larger = checked<Entry>(GC_MALLOC(capacity_ * sizeof(Entry)));
        std::copy_n(entries_, size_, larger);
        entries_ = larger;
      }
      entries_[size_++] = entry;
    }
    [[nodiscard]] const Entry* begin() const { return entries_; }
    [[nodiscard]] const Entry* end() const { return entries_ + size_; }

   private:
    Entry* entries_ = nullptr;
    std::uint32_t size_ = 0;
    std::uint32_t capacity_ = 0;
  };

  struct Text {
    [[nodiscard]] std::string_view view() const {
      return {reinterpret_cast<const char*>(this + 1), size};
    }
    std::size_t size;
  };

  struct Attach {
    Attach() {
      GC_stack_base base{};
      GC_get_stack_base(&base);
      GC_register_my_thread(&base);
    }
    ~Attach() { GC_unregister_my_thread(); }
  };
  struct Detach {};  // signals stop a thread wherever it is

  // GC_MALLOC clears the block, which is all that the node types' constructors do.
  template <class T>
  static T* make() {
    constexpr bool kHasEdges = requires { typename T::Edges; };
    return checked<T>(kHasEdges ? GC_MALLOC(sizeof(T)) : GC_MALLOC_ATOMIC(sizeof(T)));
  }
  static Array* make_array(std::size_t edges) {
    auto* array = checked<Array>(GC_MALLOC(sizeof(Array) + edges * sizeof(void*)));
    array->size = edges;
    return array;
  }
  static Text* make_text(std::string_view chars) {
    auto* text = checked<Text>(GC_MALLOC_ATOMIC(sizeof(Text) + chars.size()));
    text->size = chars.size();
    std::ranges::copy(chars, reinterpret_cast<char*>(text + 1));
    return text;
  }

  static void safepoint() {}
  static void set_automatic(bool on) {
    if (on == (GC_is_disabled() != 0)) on ? GC_enable() : GC_disable();
  }
  static void collect() {
    const bool automatic = GC_is_disabled() == 0;
    set_automatic(true);  // or GC_gcollect does nothing
    GC_gcollect();
    set_automatic(automatic);
  }

  static workloads::Census survivors() {
    collect();
    workloads::Census census;
    GC_alloc_lock();
    GC_enumerate_reachable_objects_inner(
        [](void* /*object*/, std::size_t /*bytes*/, void* objects) {
          ++*static_cast<std::size_t*>(objects);
        },
        &census.objects);
    GC_alloc_unlock();
    return census;
  }

 private:
  template <class T>
  static T* checked(void* block) {
    if (block == nullptr) throw std::bad_alloc();
    return static_cast<T*>(block);
  }
};

static_assert(workloads::HoldsValues<Boehm>);

}  // namespace ftgc::bench
