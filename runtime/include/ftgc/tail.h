/// \file
/// An array that shares its object's allocation.
#pragma once

#include <ftgc/detail/pause_point.h>

#include <cstddef>
#include <memory>
#include <type_traits>

namespace ftgc {

namespace detail {
struct Maker;
}

/// The room behind an object, which make_with_tail() passes to the constructor. Move it into a
/// Tail.
/// \ingroup members
template <class Element>
class TailSpace {
 public:
  /// It can be moved, but not copied.
  TailSpace(TailSpace&&) noexcept = default;

 private:
  friend detail::Maker;
  template <class>
  friend class Tail;
  TailSpace(Element* data, std::size_t size) noexcept : data_(data), size_(size) {}

  Element* data_;
  std::size_t size_;
};

/// A fixed number of elements that share their object's allocation.
///
/// The elements start value-initialised. A Tail of edges, or of structs that have `Edges`, may be
/// listed in ftgc::Edges. An object of up to 256 bytes in all is made and destroyed as quickly as
/// one of fixed size.
///
/// ```cpp
/// struct Text : ftgc::Object {
///   explicit Text(ftgc::TailSpace<char> space) : chars(std::move(space)) {}
///   ftgc::Tail<char> chars;
/// };
/// auto text = ftgc::make_with_tail<Text, char>(length);
/// ```
/// \ingroup members
template <class Element>
class Tail {
 public:
  /// Constructs the elements in `space`.
  explicit Tail(TailSpace<Element>&& space) : data_(space.data_), size_(space.size_) {
    if (size_ <= step()) [[likely]] {
      // Hides any bound: given one, g++ zeroes with `rep stos`, which triples the object's cost.
      std::size_t count = size_;
      asm("" : "+r"(count));
      std::uninitialized_value_construct_n(data_, count);
    } else {
      construct_in_steps();
    }
  }
  /// Destroys the elements.
  ~Tail() {
    if constexpr (!std::is_trivially_destructible_v<Element>) {
      size_ <= step() ? void(std::destroy_n(data_, size_)) : destroy_in_steps(data_, size_);
    }
  }

  ///@{

  /// It cannot be copied or moved.
  Tail(const Tail&) = delete;
  Tail& operator=(const Tail&) = delete;
  ///@}

  /// \name Access
  ///@{

  /// As on `std::span`, with no check of bounds.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  Element* data() noexcept { return data_; }
  [[nodiscard]] const Element* data() const noexcept { return data_; }
  Element& operator[](std::size_t index) noexcept { return data_[index]; }
  const Element& operator[](std::size_t index) const noexcept { return data_[index]; }
  Element* begin() noexcept { return data_; }
  Element* end() noexcept { return data_ + size_; }
  [[nodiscard]] const Element* begin() const noexcept { return data_; }
  [[nodiscard]] const Element* end() const noexcept { return data_ + size_; }
  ///@}

 private:
  // A function, since Element may be incomplete where the class is named.
  static constexpr std::size_t step() noexcept { return detail::kElementsInStep<Element>; }

  // Both keep the single lock, which the constructor or destructor around them may rely on.
  [[gnu::noinline]] void construct_in_steps() {
    struct Unwind {
      Element* data;
      std::size_t made;
      ~Unwind() { destroy_in_steps(data, made); }
    } unwind{data_, 0};
    detail::in_steps<step()>(size_, detail::LockUse::keep, [&](std::size_t from, std::size_t to) {
      std::uninitialized_value_construct(data_ + from, data_ + to);
      unwind.made = to;
    });
    unwind.made = 0;
  }
  [[gnu::noinline]] static void destroy_in_steps(Element* data, std::size_t count) noexcept {
    detail::in_steps<step()>(
        count, detail::LockUse::keep,
        [data](std::size_t from, std::size_t to) { std::destroy(data + from, data + to); });
  }
  Element* data_;
  std::size_t size_;
};

}  // namespace ftgc
