<script lang="ts">
  import { Button, Empty, Page } from '@/components';
  import { Search } from '@/components/icons';
</script>

<Page title="Not found">
  <Empty icon={Search} title="There is nothing at this address" text="It may have been removed.">
    <Button href="#/">Show my servers</Button>
  </Empty>
</Page>
